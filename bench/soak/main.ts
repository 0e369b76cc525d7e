// A seeded simulation of a bad day, on loopback and on a simulated clock. It exits non-zero where a promise is not kept.
import { setTimeout as realSleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { dice } from "../support/dice.ts";
import { inspect } from "../support/inspector.ts";
import { admin } from "../support/loopback.ts";
import { sum } from "../support/sum.ts";
import { Clock } from "../time/clock.ts";
import type { TurnRecord } from "./agents.ts";
import { check, checkEmpty, checkNone, checkShare } from "./checks.ts";
import { startModels, type Usage } from "./models.ts";
import {
  agentOutages,
  gatewayKilled,
  inFlight,
  ledgerUnreachable,
  type Period,
  type Played,
  play,
  steady,
  type World,
  withoutFaults,
} from "./phases.ts";
import { buildStage } from "./stage.ts";
import type { Task } from "./tasks.ts";

const { values } = parseArgs({
  options: {
    turns: { type: "string", default: "10000" },
    seed: { type: "string", default: "1" },
    link: { type: "boolean", default: false },
  },
});
const turns = Number(values.turns);
// More would run past the simulated midnight, where the day's count of dollars starts again.
if (!(turns >= 1000 && turns <= 50_000)) throw new Error("--turns must be from 1000 to 50000.");

/** workerd drops an object's memory after 10 idle seconds of real time. */
const EVICTION_MS = 12 * SECOND;
const MOST_GROWTH_MB = 8;
/** A reply that broke off is counted by estimate, which may be this many times the truth. */
const MOST_OVERESTIMATE = 2;

const clock = new Clock();
void clock.run();
const tasks = new Map<string, Task>();
const models = await startModels(clock, tasks, dice(values.seed));
const stage = await clock.hold(buildStage(clock, models, values.link));
try {
  const { key } = await admin<{ key: string }>(stage.origin, "/admin/keys", { name: "soak" });
  await soak({ stage, models, origin: stage.origin, key, tasks, dice: dice(values.seed), clock });
} finally {
  await stage.close();
}
process.exit();

async function soak(world: World): Promise<void> {
  const inspector = await inspect(stage.gateway());
  const idleMemory = () => clock.hold(realSleep(EVICTION_MS).then(inspector.memory));
  const startedAt = clock.now();
  const warm = await withoutFaults(world, () => play(world, "warm", turns * 0.1));
  const memoryBefore = await idleMemory();
  const calm = await steady(world, turns * 0.35);
  const agent = await agentOutages(world, turns * 0.25);
  const growth = ((await idleMemory()) - memoryBefore) / 2 ** 20;
  inspector.close();
  await stage.killGateway();
  await stage.startGateway("live");
  const live = await play(world, "live", turns * 0.15);
  const offline = await ledgerUnreachable(world, turns * 0.05);
  const killed = await withoutFaults(world, () => gatewayKilled(world, turns * 0.1));

  const { faults, localReplies, throttled } = models.counts;
  const all = [warm, calm, agent, live, killed, offline].flatMap(({ records }) => records);
  const minutes = ((clock.now() - startedAt) / MINUTE).toFixed(0);
  console.log(
    `${all.length} turns in ${minutes} simulated minutes, seed ${values.seed}${values.link ? ", over the link" : ""}`,
  );
  console.log(
    `  In the phases with faults, ${sum([...faults.values()], Number)} of ${localReplies} local replies had one:`,
  );
  console.log(`  ${[...faults].map(([kind, count]) => `${kind} ${count}`).join(", ")}`);
  console.log(
    `  ${all.filter((turn) => turn.longSilence).length} replies that were not streamed took over five minutes`,
  );
  console.log(`  ${all.length - awaited(all).length} clients hung up; the cloud throttled ${throttled} calls\n`);

  checkEmpty(
    "invalid, looping or doubled turns delivered",
    all.flatMap(({ wrong }) => wrong ?? []),
  );
  const lost = all.filter((turn) => ["lost", "unmarked"].includes(turn.ending) && !during(turn, killed.kill));
  checkNone("turns lost with no error, while the gateway ran", lost.length);
  const buffered = awaited([...calm.records, ...agent.records]);
  checkShare("answered, buffered mode", buffered, answered, 0.999);
  const macUp = buffered.filter((turn) => !agent.outages.some((outage) => during(turn, outage)));
  checkShare("served locally while the Mac is up", macUp, local, 0.95);
  const broken = awaited(live.records).filter((turn) => !answered(turn));
  checkShare("breaks in live mode that end in an error event", broken, ({ ending }) => ending === "error event", 1);
  const restarted = killed.records.filter(({ startedAt }) => startedAt > killed.kill.until);
  checkShare("served locally after the gateway's restart", restarted, local, 0.95);

  checkBooks(warm, [calm, agent, live], killed);
  for (const [name, { status }] of Object.entries({ "": live, ", after the restart": killed })) {
    const { budgets, queue } = status;
    const held = inFlight(status) + queue.waiting + budgets.per_hour.reserved + budgets.cloud_usd_per_day.reserved;
    checkNone(`slots and reservations left over${name}`, held);
  }
  checkNone("requests left in the agent or open upstream", (await stage.agentJobs()) + models.open());
  check("memory left over", `${growth.toFixed(1)} MB`, growth < MOST_GROWTH_MB);
  checkEmpty("internal errors", stage.crashes);
  // This phase is in live mode, where a reply that breaks off in mid-text is an error with or without a Ledger.
  const unbroken = awaited(offline.records).filter(({ ending }) => ending !== "error event");
  checkShare("served locally with the Ledger unreachable", unbroken, local, 0.95);
  checkNone(
    "dollars spent with the Ledger unreachable",
    sum(offline.usage, ({ usd }) => usd),
  );
}

function checkBooks(exact: Played, faulty: Played[], killed: Played & { kill: Period }): void {
  const tokens = (usage: Usage[]) => sum(usage, (it) => it.tokens);
  const reported = (usage: Usage[]) => usage.filter((it) => it.reported);
  const off = exact.booked.tokens - tokens(exact.usage);
  check("tokens by which the Ledger and the upstreams differ", `${off} of ${tokens(exact.usage)}`, off === 0);

  const usage = faulty.flatMap((phase) => phase.usage);
  const estimated = sum(faulty, ({ booked }) => booked.tokens) - tokens(reported(usage));
  const unreported = tokens(usage) - tokens(reported(usage));
  const plausible = estimated >= 0 && estimated <= unreported * MOST_OVERESTIMATE;
  check("tokens booked for replies that broke off before their usage", `${estimated} for ${unreported}`, plausible);
  const billed = sum([...exact.usage, ...usage], ({ usd }) => usd);
  const usd = sum([exact, ...faulty], ({ booked }) => booked.usd) - billed;
  check("dollars by which they differ", `${usd.toFixed(5)} of ${billed.toFixed(5)}`, Math.abs(usd) < 0.00001);

  const { from, until } = killed.kill;
  const lastSecond = tokens(killed.usage.filter(({ endedAt }) => endedAt > from - SECOND && endedAt <= until));
  const lost = tokens(killed.usage) - killed.booked.tokens;
  check("tokens lost with the killed gateway", `${lost} of ${lastSecond} in its last second`, lost <= lastSecond);
}

function during({ startedAt, endedAt }: TurnRecord, { from, until }: Period): boolean {
  return endedAt >= from && startedAt <= until;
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
