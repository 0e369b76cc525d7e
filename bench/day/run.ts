// One run of the day: some agents, one kind of server and one gateway.
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import type { Books, Generation, StandInKind } from "../../test/stand-ins/index.ts";
import { startCloud } from "../support/cloud.ts";
import { dice } from "../support/dice.ts";
import { turnShown } from "../support/script.ts";
import { Clock } from "../time/clock.ts";
import { CodingAgent } from "./agent.ts";
import type { StartGateway } from "./gateways.ts";
import { modelsOn, startMac } from "./mac.ts";
import type { Turn, Turns } from "./turns.ts";

/** The Mac falls asleep once this share of the turns has begun. */
const SLEEP_AT = 0.6;
const SLEEP_SECONDS = 120;

export interface RunPlan {
  kind: StandInKind;
  agents: number;
  /** Of all agents together, not counting those begun while the Mac sleeps. */
  turns: number;
  seed: string;
}

export interface RunRecord {
  turns: Turn[];
  books: Books;
  /** The seconds that had gone into each generation that was running when the Mac fell asleep. */
  interrupted: Map<Generation, number>;
  /** Spent on calls that no agent made. */
  strayUsd: number;
  minutes: number;
}

export async function runDay(plan: RunPlan, startGateway: StartGateway): Promise<RunRecord> {
  const { kind } = plan;
  const clock = new Clock();
  void clock.run();
  const turns: Turns = new Map();
  const draws = dice(`${plan.seed} ${kind} ${plan.agents}`);
  const mac = await startMac(kind, clock, turns, draws);
  const cloud = await startCloud(clock, (messages, bill) => {
    const turn = turnShown(turns, messages);
    turn?.bills.push(bill);
    return turn?.meant ?? { content: "OK" };
  });
  const models = modelsOn(kind).map(({ id }) => id);
  const gateway = await clock.hold(startGateway({ macUrl: mac.url, models, cloudUrl: cloud.url, clock }));
  const interrupted = new Map<Generation, number>();
  let [asleep, begun, spell] = [false, 0, Promise.resolve()];

  function setAsleep(value: boolean): void {
    asleep = value;
    mac.pause(value);
    gateway.pause(value);
  }

  async function sleepAWhile(): Promise<void> {
    setAsleep(true);
    for (const turn of turns.values()) turn.asleep ||= !turn.ending;
    for (const it of mac.books.generations) if (it.ending === "running") interrupted.set(it, it.seconds);
    await clock.sleep(SLEEP_SECONDS * SECOND);
    setAsleep(false);
    // The gateway gives a Mac that may have woken less time to answer than two usual steps.
    await clock.sleepFinely(10 * SECOND);
  }

  async function work(index: number): Promise<void> {
    const agent = new CodingAgent({ gateway, turns, dice: draws, clock, asleep: () => asleep }, index);
    for (let left = Math.ceil(plan.turns / plan.agents); left > 0; ) {
      if (!asleep) {
        left--;
        if (++begun === Math.ceil(plan.turns * SLEEP_AT)) spell = sleepAWhile();
      }
      await agent.takeTurn();
    }
  }

  try {
    const startedAt = clock.now();
    await Promise.all(Array.from({ length: plan.agents }, (_, index) => work(index)));
    await spell;
    const billed = new Set([...turns.values()].flatMap(({ bills }) => bills));
    const strayUsd = cloud.bills.reduce((sum, bill) => sum + (billed.has(bill) ? 0 : bill.usd), 0);
    const minutes = (clock.now() - startedAt) / MINUTE;
    return { turns: [...turns.values()], books: mac.books, interrupted, strayUsd, minutes };
  } finally {
    clock.stop();
    await gateway.stop();
    cloud.stop();
    await mac.stop();
  }
}
