// The questions of the guided flow. Each is asked only where no flag and no earlier run has answered it.
import * as prompts from "@clack/prompts";
import { CliError } from "../cli-error.ts";
import type { Account } from "../deploy/wrangler.ts";
import { plain } from "../terminal.ts";
import { hostnameIn, hostnameMistake } from "./hostname.ts";

/** How the gateway and the Mac reach each other. */
export type ConnectionKind = "link" | "hostname" | "vpc";

export interface Questions {
  way(): Promise<ConnectionKind>;
  hostname(): Promise<string>;
  /** Undefined takes the suggested ones. */
  models(found: string[], suggested: string[]): Promise<string[] | undefined>;
  confirm(message: string, byDefault: boolean): Promise<boolean>;
  secret(name: string, what: string): Promise<string>;
  account(accounts: Account[]): Promise<string>;
}

export const guided: Questions = {
  way() {
    const options = [
      { value: "link" as const, label: "The link: the Mac dials out", hint: "needs no tunnel and no domain" },
      { value: "hostname" as const, label: "A tunnel with a public hostname", hint: "needs cloudflared and a domain" },
      { value: "vpc" as const, label: "A tunnel with Workers VPC", hint: "needs cloudflared; in beta" },
    ];
    return answer(prompts.select({ message: "How should the gateway reach this Mac?", options }));
  },
  async hostname() {
    const question = { message: "Which hostname?", placeholder: "mac.example.com", validate: hostnameMistake };
    return hostnameIn(await answer(prompts.text(question)));
  },
  async models(found, suggested) {
    const options = found.map((id) => ({
      value: id,
      label: plain(id),
      hint: suggested.includes(id) ? undefined : "cannot call tools",
    }));
    const message = "Which models should be tiers?";
    const chosen = await answer(prompts.multiselect({ message, options, initialValues: suggested, required: true }));
    const ordered = found.filter((id) => chosen.includes(id));
    return ordered.join() === suggested.join() ? undefined : ordered;
  },
  confirm: (message, initialValue) => answer(prompts.confirm({ message, initialValue })),
  async secret(_name, what) {
    const validate = (text = "") => (/^[!-~]+$/.test(text.trim()) ? undefined : "Paste it as one word.");
    return (await answer(prompts.password({ message: `Paste ${what}.`, validate }))).trim();
  },
  account(accounts) {
    const options = accounts.map(({ id, name }) => ({ value: id, label: plain(name), hint: id }));
    return answer(prompts.select({ message: "Which Cloudflare account?", options }));
  },
};

/** With --yes, or with no terminal: a question takes its default, or names the flag that answers it. */
export const unattended: Questions = {
  way: requireWay,
  hostname: requireWay,
  models: async () => undefined,
  confirm: async (_message, byDefault) => byDefault,
  async secret(name, what) {
    throw new CliError(`Put ${what} in ${name}, in the environment or in .dev.vars.`);
  },
  async account(accounts) {
    const choices = accounts.map(({ id, name }) => `\n  --account ${id}  (${plain(name)})`);
    throw new CliError(`This login has several Cloudflare accounts. Choose one:${choices.join("")}`);
  },
};

async function requireWay(): Promise<never> {
  throw new CliError(
    "Say how the gateway reaches this Mac: --link (the simplest), --hostname mac.example.com, or --vpc.",
  );
}

async function answer<T>(asked: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await asked;
  if (prompts.isCancel(value)) throw new CliError("Cancelled.");
  return value as Exclude<T, symbol>;
}
