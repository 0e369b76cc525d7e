// The phases of the soak. After each, the Ledger's books are set beside the stand-ins' own.
import type { PoolStatus } from "../../src/shared/pool-status.ts";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { INSTRUMENTS_PATH } from "../support/instruments.ts";
import { admin } from "../support/loopback.ts";
import { sum } from "../support/sum.ts";
import { type Crowd, runAgents, type TurnRecord } from "./agents.ts";
import { FAULT_RATE, type Models, type Usage } from "./models.ts";
import type { Stage } from "./stage.ts";

const OUTAGE_MS = MINUTE;

export interface World extends Crowd {
  stage: Stage;
  models: Models;
}

export interface Period {
  from: number;
  until: number;
}

export interface Played {
  records: TurnRecord[];
  usage: Usage[];
  /** What the Ledger counted. */
  booked: { tokens: number; usd: number };
  status: PoolStatus;
}

/** `reach` waits until that share of the turns has ended. */
type Events = (reach: (share: number) => Promise<void>) => Promise<void>;

export async function play(world: World, name: string, turns: number, events?: Events): Promise<Played> {
  const [before, from] = [await quietStatus(world), world.clock.now()];
  const { records, done } = runAgents(world, name, turns, world.models.conditions.faultRate > 0);
  await events?.(async (share) => {
    while (records.length < turns * share) await world.clock.sleep(SECOND);
  });
  await done;
  const status = await quietStatus(world);
  const tokens = ({ clients }: PoolStatus) => sum(clients, (client) => client.tokens_today);
  const usd = ({ budgets }: PoolStatus) => budgets.cloud_usd_per_day.spent;
  const booked = { tokens: tokens(status) - tokens(before), usd: usd(status) - usd(before) };
  return { records, usage: world.models.usageSince(from), booked, status };
}

/** With no faults and no hang-ups every reply ends with its usage, so the books can be compared exactly. */
export async function withoutFaults<T>({ models }: World, phase: () => Promise<T>): Promise<T> {
  models.conditions.faultRate = 0;
  const result = await phase();
  models.conditions.faultRate = FAULT_RATE;
  return result;
}

export const inFlight = ({ providers }: PoolStatus) => sum(providers, ({ in_flight }) => in_flight);

/** The last settlements, and the costs of cancelled cloud calls, are still on their way when the last answer arrives. */
async function quietStatus({ stage, clock }: World): Promise<PoolStatus> {
  await clock.sleep(MINUTE);
  return admin<PoolStatus>(stage.origin, "/admin/status");
}

/** The agent is killed, and later frozen. Meanwhile the cloud throttles one of its two keys. */
export async function agentOutages(world: World, turns: number) {
  const { stage, clock, models } = world;
  const outages: Period[] = [];
  async function outage(begin: () => unknown, end: () => unknown): Promise<void> {
    const from = clock.now();
    models.conditions.throttling = true;
    await begin();
    await clock.sleep(OUTAGE_MS);
    await end();
    models.conditions.throttling = false;
    outages.push({ from, until: clock.now() });
  }
  const played = await play(world, "agent", turns, async (reach) => {
    await reach(0.1);
    await outage(stage.killAgent, stage.startAgent);
    await reach(0.6);
    await outage(
      () => stage.freezeAgent(true),
      () => stage.freezeAgent(false),
    );
  });
  return { ...played, outages };
}

/** Over the link, the object that holds the Mac's socket is evicted four times: with its socket kept, and closed. */
export function steady(world: World, turns: number): Promise<Played> {
  return play(world, "steady", turns, async (reach) => {
    for (const round of world.stage.link ? [1, 2, 3, 4] : []) {
      await reach(round / 5);
      await world.stage.evictLink(round % 2 ? "hibernate" : "close");
    }
  });
}

export async function gatewayKilled(world: World, turns: number) {
  const { stage, clock } = world;
  const kill: Period = { from: 0, until: 0 };
  const played = await play(world, "gateway", turns, async (reach) => {
    await reach(0.5);
    // At the usual step, the messages between a reply's end and the Ledger would alone take most of the last second.
    await clock.sleepFinely(3 * SECOND);
    kill.from = clock.now();
    await stage.killGateway();
    await clock.sleep(SECOND);
    await stage.startGateway("buffered");
    kill.until = clock.now();
  });
  return { ...played, kill };
}

export async function ledgerUnreachable(world: World, turns: number) {
  const from = world.clock.now();
  await admin(world.stage.origin, `${INSTRUMENTS_PATH}?ledger=down`);
  const { records, done } = runAgents(world, "ledger", turns, true);
  await done;
  await admin(world.stage.origin, `${INSTRUMENTS_PATH}?ledger=up`);
  return { records, usage: world.models.usageSince(from) };
}
