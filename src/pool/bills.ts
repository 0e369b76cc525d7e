// Cloud calls whose true cost is not known yet. Each is booked at the most that it can be, and corrected later by its
// own late settlement or by OpenRouter's record.
import { SECOND } from "../shared/time.ts";
import type { Timers } from "../shared/timers.ts";
import { chargeUsd, cloudBudget } from "./budgets.ts";
import type { Checks } from "./checks.ts";
import type { Claim } from "./claim.ts";
import { createAlarm } from "./clock.ts";
import { type Core, isOpenRouter } from "./core.ts";
import type { Bill } from "./state.ts";

const BILLS_KEPT = 200;
/** OpenRouter has a record soon after a call ends, but some vendors generate on after a hang-up. */
const LOOK_UP_AFTER_MS = [1, 2, 4, 8, 15, 30, 60, 120, 240].map((seconds) => seconds * SECOND);
const LONGEST_ID = 200;

const billsOf = ({ state }: Core) => {
  state.bills ??= new Map();
  return state.bills;
};

/** Keeps the id of a call in flight, in case the gateway is killed before the call ends. */
export function noteGeneration(core: Core, claim: Claim, generationId: string): void {
  billOf(core, claim).generationId = generationId.slice(0, LONGEST_ID);
}

/** Books `usd` for a call, in place of whatever was booked for it before. */
export function book(core: Core, claim: Claim, usd: number, as: "final" | "estimate" | "running"): void {
  const bill = billOf(core, claim);
  const dayEndsAt = cloudBudget(core).resetsAt();
  const change = usd - bill.usd;
  // What was booked on an earlier day is not given back to this one.
  const isToday = bill.dayEndsAt === dayEndsAt;
  if (change > 0 || isToday) chargeUsd(core, claim, change);
  bill.usd = usd;
  if (change > 0 && bill.usd === change) bill.dayEndsAt = dayEndsAt;
  bill.lookUpAt = as === "estimate" && bill.generationId ? core.clock.now() + (LOOK_UP_AFTER_MS[0] ?? 0) : undefined;
  if (as === "final") billsOf(core).delete(claim.nonce);
}

function billOf(core: Core, claim: Claim): Bill {
  const bills = billsOf(core);
  const bill = bills.get(claim.nonce) ?? { claim, usd: 0, dayEndsAt: cloudBudget(core).resetsAt(), lookUps: 0 };
  bills.set(claim.nonce, bill);
  for (const nonce of bills.keys().take(Math.max(0, bills.size - BILLS_KEPT))) bills.delete(nonce);
  return bill;
}

/** The function returned starts the look-ups that are due, and sets the timer for the next. */
export function createBillChecker(core: Core, timers: Timers, checks: Checks, onResult: () => void): () => void {
  const setAlarm = createAlarm(core.clock, timers, review);
  const running = new Set<Bill>();

  function review(): void {
    let next = Infinity;
    for (const bill of core.state.bills?.values() ?? []) {
      if (bill.lookUpAt === undefined || running.has(bill)) continue;
      if (bill.lookUpAt <= core.clock.now()) void lookUp(bill);
      else next = Math.min(next, bill.lookUpAt);
    }
    setAlarm(next);
  }

  async function lookUp(bill: Bill): Promise<void> {
    const { claim, generationId } = bill;
    const provider = core.providers.get(claim.provider);
    const secret = core.keys.of(claim.provider).find(({ id }) => id === claim.key)?.secret;
    if (!provider || !isOpenRouter(provider) || !secret || !generationId) {
      bill.lookUpAt = undefined;
      return;
    }
    running.add(bill);
    const usd = await checks.billedUsd(provider.name, secret, generationId);
    running.delete(bill);
    // The call may have been settled, or found to be still running, in the meantime.
    if (billsOf(core).get(claim.nonce) === bill && bill.lookUpAt !== undefined) {
      if (usd !== undefined) book(core, claim, usd, "estimate");
      const wait = usd === undefined ? LOOK_UP_AFTER_MS[++bill.lookUps] : undefined;
      bill.lookUpAt = wait && core.clock.now() + wait;
      // The bill of a lost lease is kept, so that a late settlement is not booked on top of it.
      if (!wait && core.state.settled.has(claim.nonce)) billsOf(core).delete(claim.nonce);
    }
    onResult();
  }

  return review;
}
