import type { Config } from "../../src/config/types.ts";
import { CliError } from "../cli-error.ts";
import type { Site } from "../deploy/site.ts";
import type { Host } from "../host/host.ts";
import type { Secrets } from "../secrets.ts";
import type { Answers } from "./answers.ts";
import type { Questions } from "./questions.ts";

/** The steps fill in `site`, `secrets` and `url` as they go. */
export interface Work {
  host: Host;
  ask: Questions;
  answers: Answers;
  /** The name was given by --name, and so is meant even if it is in use. */
  named: boolean;
  configText: string;
  config: Config;
  site: Site;
  secrets: Secrets;
  url?: string;
}

/** A tunnel that this folder did not make is another gateway's, whose Worker would lose its keys to this one's. */
export async function claimTunnel({ site, named, ask }: Work, id: unknown): Promise<void> {
  if (named || site.tunnel?.id === id) return;
  const problem = `A gateway named ${site.name} was set up from another folder or Mac.`;
  if (await ask.confirm(`${problem} Replace it, and its keys?`, false)) return;
  throw new CliError(`${problem} Choose another --name, or give --name ${site.name} to replace it and its keys.`);
}
