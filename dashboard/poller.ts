import { MINUTE } from "../src/shared/time.ts";

// Every admin call counts against the free plan's 100,000 requests a day, so the page asks only while it is seen,
// and rarely while nobody touches it.
const EVENTS_MS = 5_000;
const EVERYTHING_MS = 30_000;
const IDLE_AFTER_MS = 5 * MINUTE;
const IDLE_MS = MINUTE;

export type Depth = "events" | "everything";

/** Calls `refresh` now and then, one call at a time, until `signal` aborts. It must not reject. */
export function startPolling(refresh: (depth: Depth) => Promise<"ok" | "failed">, signal: AbortSignal): void {
  let touchedAt = Date.now();
  let everythingAt = Number.NEGATIVE_INFINITY;
  let failures = 0;
  let running = false;
  let timer: number | undefined;
  const idle = () => Date.now() - touchedAt >= IDLE_AFTER_MS;

  async function tick(): Promise<void> {
    clearTimeout(timer);
    if (running || document.hidden || signal.aborted) return;
    const depth = failures > 0 || Date.now() - everythingAt >= EVERYTHING_MS ? "everything" : "events";
    if (depth === "everything") everythingAt = Date.now();
    running = true;
    failures = (await refresh(depth)) === "ok" ? 0 : failures + 1;
    running = false;
    timer = setTimeout(tick, idle() ? IDLE_MS : Math.min(EVENTS_MS * 2 ** failures, IDLE_MS));
  }

  function wake(): void {
    touchedAt = Date.now();
    void tick();
  }

  function touch(): void {
    if (idle()) wake();
    else touchedAt = Date.now();
  }

  document.addEventListener("visibilitychange", wake, { signal });
  for (const type of ["pointermove", "pointerdown", "keydown", "wheel"]) {
    document.addEventListener(type, touch, { signal, passive: true });
  }
  wake();
}
