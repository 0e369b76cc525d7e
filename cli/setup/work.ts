import type { Config } from "../../src/config/types.ts";
import type { Site } from "../deploy/site.ts";
import type { Host } from "../host/host.ts";
import type { Secrets } from "../secrets.ts";
import { type LinkTarget, linkTarget } from "../service/agent-command.ts";
import type { Answers } from "./answers.ts";
import type { Questions } from "./questions.ts";

/** Stands for the Worker's address in a dry run. */
export const UNKNOWN_URL = "https://your-worker.workers.dev";

/** What the steps of `setup` share. They fill in `site`, `secrets` and `url` as they go. */
export interface SetupContext {
  host: Host;
  ask: Questions;
  answers: Answers;
  /** The user has given --name, or has agreed to replace the gateway of that name. */
  mayReplace: boolean;
  configText: string;
  config: Config;
  /** The providers that stand for this Mac. */
  mac: string[];
  site: Site;
  secrets: Secrets;
  url?: string;
}

/** Where the agent dials. Undefined with a tunnel. */
export function linkTargetOf({ host, answers, site, config, url }: SetupContext): LinkTarget | undefined {
  return answers.way.link ? linkTarget(site, config, host.dryRun ? UNKNOWN_URL : url) : undefined;
}
