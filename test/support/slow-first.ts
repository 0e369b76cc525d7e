import { BaseSequencer } from "vitest/node";

/** Files that take ten seconds or more, mostly in waiting. One that started late would run on alone at the end. */
const SLOW = [
  "gateway/busy-mac",
  "link/outages",
  "trial/command",
  "mac/setup-link",
  "gateway/stored-state",
  "mac/tunnel",
  "mac/setup",
  "start/start",
  "gateway/streaming",
  "gateway/sessions",
  "gateway/escalation",
  "mac/doctor",
  "pool/gateway/macs",
  "start/package",
];

/** Vitest orders files by their last run, and a fresh checkout has none. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    const slow = SLOW.flatMap((name) => files.filter(({ moduleId }) => moduleId.endsWith(`/test/${name}.test.ts`)));
    return [...new Set([...slow, ...(await super.sort(files))])];
  }
}
