// A sliding window over a log of amounts. The log is stored, so it must stay short: past its exact length, entries
// that are close in time merge into the later one. A merged amount leaves the window a little late, never early.

export type WindowLog = [at: number, amount: number][];

export const EXACT_ENTRIES = 128;
export const GRAINS_PER_WINDOW = 240;

export function addToWindow(log: WindowLog, spanMs: number, now: number, amount: number): void {
  dropOld(log, spanMs, now);
  const grainOf = (time: number) => Math.floor((time * GRAINS_PER_WINDOW) / spanMs);
  const last = log.at(-1);
  if (last && (last[0] === now || (log.length >= EXACT_ENTRIES && grainOf(last[0]) === grainOf(now)))) {
    last[0] = now;
    last[1] += amount;
  } else log.push([now, amount]);
}

export function windowTotal(log: WindowLog, spanMs: number, now: number): number {
  dropOld(log, spanMs, now);
  let total = 0;
  for (const entry of log) total += entry[1];
  return total;
}

/** When the total is next below `limit`: `now` if it already is. */
export function windowFreeAt(log: WindowLog, spanMs: number, now: number, limit: number): number {
  let total = windowTotal(log, spanMs, now);
  let freeAt = now;
  for (const [at, amount] of log) {
    if (total < limit) break;
    total -= amount;
    freeAt = at + spanMs;
  }
  return freeAt;
}

function dropOld(log: WindowLog, spanMs: number, now: number): void {
  while (log[0] && log[0][0] + spanMs <= now) log.shift();
}
