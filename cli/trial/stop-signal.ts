import { constants } from "node:os";
import { takeOverStopSignals } from "../stop-signals.ts";

export interface Stop {
  signal: AbortSignal;
  /** Removes the handlers that Miniflare adds at each start. They would end the process before it reports. */
  takeOver(): void;
}

/** Turns Ctrl-C and its like into an abort, and sets the exit code that a shell expects for them. */
export function stopOnSignals(): Stop {
  const controller = new AbortController();
  const takeOver = () =>
    takeOverStopSignals((name) => {
      process.exitCode ??= 128 + constants.signals[name];
      controller.abort();
    });
  takeOver();
  return { signal: controller.signal, takeOver };
}
