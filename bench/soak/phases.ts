// The acts of the soak. After each, the Ledger's books are set beside the model servers' own.
import { setTimeout as sleep } from "node:timers/promises";
import type { PoolStatus } from "../../src/pool/status.ts";
import { INSTRUMENTS_PATH } from "../support/instruments.ts";
import { admin } from "../support/loopback.ts";
import { type Crowd, runAgents, type TurnRecord } from "./agents.ts";
import type { Billed, Models } from "./models.ts";
import type { Stage } from "./stage.ts";

export interface World {
  stage: Stage;
  models: Models;
  crowd: Crowd;
}

export interface Played {
  records: TurnRecord[];
  /** Counted by the upstreams and missing from the Ledger. */
  missing: { tokens: number; usd: number };
  billed: Billed[];
  status: PoolStatus;
}

/** `reach` waits until that share of the turns has ended. */
type Script = (reach: (share: number) => Promise<void>) => Promise<void>;

export const total = (bills: Billed[], field: "tokens" | "usd") => bills.reduce((sum, bill) => sum + bill[field], 0);

export async function play(world: World, name: string, turns: number, script?: Script): Promise<Played> {
  const { books } = world.models;
  const [before, from] = [await quietStatus(world), books.billed.length];
  const { records, done } = runAgents(world.crowd, name, turns);
  await script?.(async (share) => {
    while (records.length < turns * share) await sleep(5);
  });
  await done;
  const status = await quietStatus(world);
  const billed = books.billed.slice(from);
  const booked = (budget: "per_hour" | "cloud_usd_per_day") =>
    status.budgets[budget].spent - before.budgets[budget].spent;
  const newDay = status.budgets.cloud_usd_per_day.resets_at !== before.budgets.cloud_usd_per_day.resets_at;
  const missing = {
    tokens: total(billed, "tokens") - booked("per_hour"),
    usd: newDay ? Number.NaN : Math.round((total(billed, "usd") - booked("cloud_usd_per_day")) * 1e6) / 1e6,
  };
  return { records, missing, billed, status };
}

export const inFlight = ({ providers }: PoolStatus) => providers.reduce((sum, { in_flight }) => sum + in_flight, 0);

/** The last settlements are on their way when the last answer arrives. */
async function quietStatus({ stage }: World): Promise<PoolStatus> {
  for (const deadline = Date.now() + 5000; ; await sleep(100)) {
    const status = await admin<PoolStatus>(stage.origin, "/admin/status");
    if (inFlight(status) === 0 || Date.now() > deadline) return status;
  }
}

/** The Mac goes away for a while, and all that time the cloud throttles one of its two keys. */
export async function agentKilled(world: World, turns: number) {
  const down = { from: 0, until: 0 };
  const played = await play(world, "agent", turns, async (reach) => {
    await reach(0.3);
    world.models.weather.storm = true;
    down.from = Date.now();
    await world.stage.killAgent();
    await reach(0.5);
    await world.stage.startAgent();
    down.until = Date.now();
    world.models.weather.storm = false;
  });
  return { ...played, down };
}

export async function gatewayKilled(world: World, turns: number) {
  const kill = { from: 0, until: 0 };
  const played = await play(world, "gateway", turns, async (reach) => {
    await reach(0.5);
    kill.from = Date.now();
    await world.stage.killGateway();
    // The model servers need a moment to see their connections close.
    kill.until = await sleep(200).then(Date.now);
    await world.stage.startGateway("buffered");
  });
  return { ...played, kill };
}

export async function ledgerUnreachable({ stage, crowd, models }: World, turns: number) {
  const from = models.books.billed.length;
  await admin(stage.origin, `${INSTRUMENTS_PATH}?ledger=down`);
  const { records, done } = runAgents(crowd, "ledger", turns);
  await done;
  await admin(stage.origin, `${INSTRUMENTS_PATH}?ledger=up`);
  return { records, billed: models.books.billed.slice(from) };
}
