export interface Timers {
  /** Runs `run` once after `ms`. Returns the function that cancels it. */
  after(ms: number, run: () => void): () => void;
}

/** How long an object may be kept awake for a timer that has been cancelled. */
const LINGER_MS = 500;

/**
 * Many timers on one of the runtime's. A request sets half a dozen limits and reaches none, and in workerd each real
 * timer costs as much as a guard. Make one for each object: a timer belongs to the object that set it.
 */
export function shareTimer(): Timers {
  const pending = new Set<{ at: number; run(): void }>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let ringsAt = Infinity;

  function ringAt(time: number): void {
    if (timer !== undefined) clearTimeout(timer);
    ringsAt = time;
    timer = time < Infinity ? setTimeout(ring, time - Date.now()) : undefined;
  }

  function ring(): void {
    const now = Math.max(Date.now(), ringsAt);
    try {
      for (const entry of [...pending]) if (entry.at <= now && pending.delete(entry)) entry.run();
    } finally {
      ringAt(pending.values().reduce((soonest, { at }) => Math.min(soonest, at), Infinity));
    }
  }

  return {
    after(ms, run) {
      const now = Date.now();
      const entry = { at: now + ms, run };
      pending.add(entry);
      if (entry.at < ringsAt) ringAt(Math.min(entry.at, now + LINGER_MS));
      return () => {
        if (pending.delete(entry) && pending.size === 0 && ringsAt > Date.now() + LINGER_MS) ringAt(Infinity);
      };
    },
  };
}

/**
 * `Date.now`, read once until the running code yields. Cloudflare's clock stands still for that long anyway, and each
 * reading is a call into the runtime. One turn asks the Ledger's clock about fifty times.
 */
export function shareClock(): () => number {
  let now: number | undefined;
  const forget = () => {
    now = undefined;
  };
  return () => {
    if (now === undefined) {
      now = Date.now();
      void Promise.resolve().then(forget);
    }
    return now;
  };
}
