import { BaseSequencer } from "vitest/node";

/**
 * The longest files: one that started late would run on alone at the end. Those that compute are mixed with those that
 * wait, to keep the cores busy.
 */
const SLOW = [
  "trial/command",
  "mac/setup",
  "gateway/busy-mac",
  "link/outages",
  "start/start",
  "mac/setup-link",
  "gateway/stored-state",
  "start/package",
  "mac/tunnel",
  "protocols/faults",
  "gateway/streaming",
  "mac/doctor",
  "gateway/sessions",
  "gateway/upstream-fuzz",
  "gateway/escalation",
  "tool-calls/gateway",
  "pool/gateway/macs",
];

/** Vitest orders files by their last run, and a fresh checkout has none. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    const slow = SLOW.flatMap((name) => files.filter(({ moduleId }) => moduleId.endsWith(`/test/${name}.test.ts`)));
    return [...new Set([...slow, ...(await super.sort(files))])];
  }
}
