import { PRESSURE_HEADER, SWAP_HEADER } from "../src/shared/agent-protocol.ts";
import type { MemorySampler } from "./memory-signals.ts";
import type { Log } from "./types.ts";

// Swap grows in bursts, so it is compared over several samples: half a minute at the usual rate.
const SWAP_WINDOW = 7;
const SWAP_GROWTH_MIB = 16;

export interface Pressure {
  /** For every response. Empty while memory is normal or unknown. */
  headers(): Record<string, string>;
  sample(): Promise<void>;
}

/** Keeps the latest reading ready, so that no request waits for one, and logs each change. */
export function watchPressure(signal: MemorySampler, log: Log): Pressure {
  let headers: Record<string, string> = {};
  let state = "normal";
  let swap: number[] = [];
  return {
    headers: () => headers,
    async sample() {
      const { level = "unknown", swapUsedMiB: used } = (await signal()) ?? {};
      swap = used === undefined ? [] : [...swap, used].slice(-SWAP_WINDOW);
      const pressed = level === "warning" || level === "critical";
      const growing = pressed && used !== undefined && used - Math.min(...swap) >= SWAP_GROWTH_MIB;
      headers = { ...(pressed && { [PRESSURE_HEADER]: level }), ...(growing && { [SWAP_HEADER]: "growing" }) };

      const next = growing ? `${level}, and swap is growing` : level;
      if (next !== state) log(`Memory pressure is ${next}.`);
      state = next;
    },
  };
}
