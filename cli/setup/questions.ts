// The questions of the guided flow. Each is asked only where no flag and no earlier run has answered it.
import * as prompts from "@clack/prompts";
import { CliError } from "../cli-error.ts";
import type { Account } from "../deploy/wrangler.ts";
import { plain } from "../terminal.ts";
import { hostnameIn, hostnameMistake } from "./hostname.ts";

export interface Questions {
  /** Undefined chooses Workers VPC. */
  hostname(): Promise<string | undefined>;
  /** Undefined takes them all. */
  models(found: string[]): Promise<string[] | undefined>;
  confirm(message: string, byDefault: boolean): Promise<boolean>;
  secret(name: string, what: string): Promise<string>;
  account(accounts: Account[]): Promise<string>;
}

export const guided: Questions = {
  async hostname() {
    const options = [
      { value: "hostname", label: "A public hostname", hint: "needs a domain on Cloudflare" },
      { value: "vpc", label: "Workers VPC", hint: "needs no domain; in beta" },
    ];
    const way = await answer(prompts.select({ message: "How should the gateway reach this Mac?", options }));
    if (way === "vpc") return undefined;
    const question = { message: "Which hostname?", placeholder: "mac.example.com", validate: hostnameMistake };
    return hostnameIn(await answer(prompts.text(question)));
  },
  async models(found) {
    const options = found.map((id) => ({ value: id, label: plain(id) }));
    const message = "Which models should be tiers?";
    const chosen = await answer(prompts.multiselect({ message, options, initialValues: found, required: true }));
    return chosen.length === found.length ? undefined : found.filter((id) => chosen.includes(id));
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
  async hostname() {
    throw new CliError("Say how the gateway reaches this Mac: --hostname mac.example.com, or --vpc with no domain.");
  },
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

async function answer<T>(asked: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await asked;
  if (prompts.isCancel(value)) throw new CliError("Cancelled.");
  return value as Exclude<T, symbol>;
}
