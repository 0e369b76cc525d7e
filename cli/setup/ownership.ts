// A deploy replaces a Worker's keys and configuration, so `setup` asks before it takes over another's gateway.
import { CliError } from "../cli-error.ts";
import { readSite } from "../deploy/site.ts";
import { workerExists } from "../deploy/wrangler.ts";
import { readSecrets } from "../secrets.ts";
import type { SetupFlags } from "./answers.ts";
import type { SetupContext } from "./work.ts";

/** The name of the Worker that was deployed from this folder, or "". Call it before this run saves anything. */
export function ownWorker({ account }: SetupFlags): string {
  const site = readSite();
  if (account && site.account && account !== site.account) return "";
  // Earlier releases remembered only the Worker's address.
  const address = URL.parse(readSecrets(".", {}).HEARTHGATE_URL ?? "");
  return site.ownWorker ?? (address?.hostname.startsWith(`${site.name}.`) ? site.name : "");
}

export async function claimWorker(work: SetupContext): Promise<void> {
  const { host, site, mayReplace } = work;
  if (!mayReplace && site.ownWorker !== site.name && (await workerExists(host, site))) await confirmReplacing(work);
  site.ownWorker = site.name;
}

export async function claimTunnel(work: SetupContext, id: unknown): Promise<void> {
  if (!work.mayReplace && work.site.tunnel?.id !== id) await confirmReplacing(work);
}

async function confirmReplacing(work: SetupContext): Promise<void> {
  const { name } = work.site;
  const problem = `A gateway named ${name} was set up from another folder or Mac.`;
  work.mayReplace = await work.ask.confirm(`${problem} Replace it, and its keys?`, false);
  if (work.mayReplace) return;
  throw new CliError(`${problem} Choose another --name, or give --name ${name} to replace it and its keys.`);
}
