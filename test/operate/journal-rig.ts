// The journal on the real write-behind store, with a Map for a disk.
import { Store } from "../../durable-objects/store.ts";
import { Journal } from "../../src/journal/journal.ts";
import { summarizeStats } from "../../src/journal/stats.ts";

const config = { tiers: { fast: [{ model: "small" }], cloud: [{ model: "big" }] } };

export function onDisk({ copy = structuredClone, deliver, onCloudflare = false } = {}) {
  const disk = { rows: new Map(), written: 0, lines: [] };
  const put = (name, value) => {
    disk.written++;
    disk.rows.set(name, copy(value));
  };
  const kv = { get: (name) => copy(disk.rows.get(name)), put };
  const log = (line) => disk.lines.push(line);
  const open = () =>
    new Journal({ config, onCloudflare, kv, documents: new Store({ kv }, []), now: () => Date.now(), log, deliver });
  return { disk, open, journal: open() };
}

let serial = 0;
export const attempt = (outcome, rest) => ({
  tier: "fast",
  model: "small",
  key: null,
  latency_ms: 1,
  outcome,
  ...rest,
});
export const session = (id) => ({ object: `owner/${id}`, id, derived: false });
export const report = (rest) => ({
  requestId: `req_${serial++}`,
  startedAt: Date.now(),
  latencyMs: 700,
  api: "chat",
  client: { id: "owner", name: "owner" },
  session: session("one"),
  result: "ok",
  tier: "fast",
  cloud: false,
  tokens: 10,
  usd: 0,
  attempts: [attempt("success")],
  repairs: [],
  events: [],
  ...rest,
});
export const totals = (journal, range = "24h") => summarizeStats(journal.steps(range)).totals;
