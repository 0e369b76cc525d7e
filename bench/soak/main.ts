// A seeded simulation of a bad day, on loopback. It exits non-zero where a promise is not kept.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { inspect } from "../support/inspector.ts";
import { admin } from "../support/loopback.ts";
import type { TurnRecord } from "./agents.ts";
import { startModels } from "./models.ts";
import { agentKilled, gatewayKilled, inFlight, ledgerUnreachable, play, total, type World } from "./phases.ts";
import { buildStage } from "./stage.ts";
import { dice, type Task } from "./tasks.ts";

const options = { turns: { type: "string", default: "10000" }, seed: { type: "string", default: "1" } } as const;
const { values } = parseArgs({ options });
const turns = Number(values.turns);
if (!(turns >= 1000 && turns <= 100_000)) throw new Error("--turns must be from 1000 to 100000.");

/** workerd drops an object's memory after 10 idle seconds. */
const EVICTION_MS = 12_000;
const MOST_GROWTH_MB = 8;

const tasks = new Map<string, Task>();
const models = await startModels(tasks, dice(values.seed));
const stage = await buildStage(models.url);
try {
  const { key } = await admin<{ key: string }>(stage.origin, "/admin/keys", { name: "soak" });
  await soak({ stage, models, crowd: { origin: stage.origin, key, tasks, dice: dice(values.seed) } });
} finally {
  await stage.strike();
}
process.exit();

async function soak(world: World): Promise<void> {
  const inspector = await inspect(stage.gateway());
  const idleMemory = () => sleep(EVICTION_MS).then(inspector.memory);
  const warm = await play(world, "warm", turns * 0.1);
  const memoryBefore = await idleMemory();
  const steady = await play(world, "steady", turns * 0.4);
  const agent = await agentKilled(world, turns * 0.2);
  const growth = ((await idleMemory()) - memoryBefore) / 2 ** 20;
  inspector.close();
  await stage.killGateway();
  await stage.startGateway("live");
  const live = await play(world, "live", turns * 0.15);
  const open = models.books.open;
  const offline = await ledgerUnreachable(world, turns * 0.05);
  const killed = await gatewayKilled(world, turns * 0.1);

  const { faults, localReplies, throttled } = models.books;
  const all = [warm, steady, agent, live, killed, offline].flatMap(({ records }) => records);
  const faulty = [...faults.values()].reduce((sum, count) => sum + count, 0);
  console.log(`${all.length} turns, seed ${values.seed}: ${faulty} of ${localReplies} local replies were faulty`);
  console.log(`  ${[...faults].map(([kind, count]) => `${kind} ${count}`).join(", ")}`);
  console.log(`  ${all.length - awaited(all).length} clients hung up; the cloud throttled ${throttled} calls\n`);

  const wrong = all.filter((turn) => turn.wrong).length;
  check("invalid or looping turns delivered", wrong, wrong === 0);
  const buffered = awaited([warm, steady, agent].flatMap(({ records }) => records));
  share("answered, buffered mode", buffered, answered, 0.999);
  const macUp = buffered.filter(({ startedAt, endedAt }) => endedAt < agent.down.from || startedAt > agent.down.until);
  share("served locally while the Mac is up", macUp, local, 0.95);
  const broken = awaited(live.records).filter((turn) => !answered(turn));
  share("breaks in live mode that end in an error event", broken, ({ ending }) => ending === "error event", 1);

  const calm = [warm, steady, live];
  const counted = `of ${total(
    calm.flatMap(({ billed }) => billed),
    "tokens",
  )}`;
  const off = calm.reduce((sum, { missing }) => sum + Math.abs(missing.tokens), 0);
  check("tokens by which the Ledger and the upstreams differ", `${off} ${counted}`, off === 0);
  const usd = [...calm, agent].reduce((sum, { missing }) => sum + Math.abs(missing.usd), 0);
  // The day's count starts again at midnight UTC, so a run across it has nothing to compare.
  check("dollars by which they differ", Number.isNaN(usd) ? "not compared" : usd, !(usd > 0));
  const cut = total(
    agent.billed.filter(({ endedAt }) => Math.abs(endedAt - agent.down.from) < 1000),
    "tokens",
  );
  check(
    "tokens lost with the killed agent",
    `${agent.missing.tokens} of ${cut} at stake`,
    Math.abs(agent.missing.tokens) <= cut,
  );
  const lastSecond = total(
    killed.billed.filter(({ endedAt }) => endedAt > killed.kill.from - 1000 && endedAt <= killed.kill.until),
    "tokens",
  );
  const lost = killed.missing.tokens;
  check("tokens lost with the killed gateway", `${lost} of ${lastSecond} in its last second`, lost <= lastSecond);

  const { budgets, queue } = live.status;
  const held = inFlight(live.status) + queue.waiting + budgets.per_hour.reserved + budgets.cloud_usd_per_day.reserved;
  check("slots and reservations left over", held, held === 0);
  check("upstream requests left open", open, open === 0);
  check("memory left over", `${growth.toFixed(1)} MB`, growth < MOST_GROWTH_MB);
  check("internal errors", stage.crashes.length, stage.crashes.length === 0);
  // This act is in live mode, where a reply that breaks off in mid-text is an error with or without a Ledger.
  const unbroken = awaited(offline.records).filter(({ ending }) => ending !== "error event");
  share("served locally with the Ledger unreachable", unbroken, local, 0.95);
  check("dollars spent with the Ledger unreachable", total(offline.billed, "usd"), total(offline.billed, "usd") === 0);
}

function awaited(records: TurnRecord[]): TurnRecord[] {
  return records.filter(({ ending }) => ending !== "hung up");
}

function answered({ ending }: TurnRecord): boolean {
  return ending === "answer";
}

function local(turn: TurnRecord): boolean {
  return answered(turn) && turn.tier !== "premium";
}

function share(name: string, records: TurnRecord[], holds: (turn: TurnRecord) => boolean, atLeast: number): void {
  const misses = records.filter((turn) => !holds(turn));
  const part = records.length - misses.length;
  const kept = part >= records.length * atLeast;
  check(name, `${part} of ${records.length} (${((100 * part) / (records.length || 1)).toFixed(2)}%)`, kept);
  const kinds = Map.groupBy(kept ? [] : misses, ({ ending, type, tier }) => `${ending} ${type ?? tier}`);
  for (const [kind, turns] of kinds) console.log(`       ${kind}: ${turns.length}`);
}

function check(name: string, figure: number | string, kept: boolean): void {
  console.log(`${kept ? "ok  " : "FAIL"} ${name.padEnd(54)} ${figure}`);
  if (!kept) process.exitCode = 1;
}
