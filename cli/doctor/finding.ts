import type { Config, Target } from "../../src/config/types.ts";
import { isCloud } from "../../src/pool/access.ts";
import type { Site } from "../deploy/site.ts";
import type { Secrets } from "../secrets.ts";

export interface Finding {
  level: "ok" | "warning" | "failure" | "skipped";
  text: string;
  fix?: string;
}

export const ok = (text: string): Finding => ({ level: "ok", text });
export const warning = (text: string, fix: string): Finding => ({ level: "warning", text, fix });
export const failure = (text: string, fix: string): Finding => ({ level: "failure", text, fix });
export const skipped = (text: string): Finding => ({ level: "skipped", text });

/** What `doctor` checks. */
export interface Installation {
  config: Config;
  secrets: Secrets;
  site: Site;
  /** The gateway's origin. */
  url: string;
}

/** Findings are printed as they come, since loading a model can take minutes. */
export type Findings = AsyncIterable<Finding> | Iterable<Finding>;

/** The local targets, on a provider that is enabled. */
export function localTargets({ tiers, providers }: Config): (Target & { tier: string })[] {
  return Object.entries(tiers)
    .flatMap(([tier, targets]) => targets.map((target) => ({ ...target, tier })))
    .filter(({ provider, model }) => providers[provider]?.enabled && !isCloud(providers[provider], model));
}

export function agentProviders({ providers }: Config) {
  return Object.entries(providers).filter(([, { type, enabled }]) => enabled && type === "agent");
}
