import { constants } from "node:os";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export interface Stop {
  signal: AbortSignal;
  /** Removes the handlers that Miniflare adds at each start. They would end the process before it reports. */
  takeOver(): void;
}

/** Turns Ctrl-C and its like into an abort, and sets the exit code that a shell expects for them. */
export function stopOnSignals(): Stop {
  const controller = new AbortController();
  function takeOver() {
    for (const name of SIGNALS) {
      const earlier = process.listeners(name);
      process.on(name, () => {
        process.exitCode ??= 128 + constants.signals[name];
        controller.abort();
      });
      for (const listener of earlier) process.off(name, listener);
    }
  }
  takeOver();
  return { signal: controller.signal, takeOver };
}
