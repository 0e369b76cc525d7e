// The local agent and the gateway of a checkout, on a simulated clock.
import type { RuntimeOptions } from "../../cli/runtime.ts";
import type { Checkout } from "../support/checkout.ts";
import { serveFrom } from "../support/loopback.ts";
import type { Clock } from "./clock.ts";
import { type LedProcess, leadProcess, leadWorker, nodeOnClock, workerOnClock } from "./followers.ts";

export function startAgent(
  clock: Clock,
  checkout: Checkout,
  flags: string[],
  port: number,
  cwd: string,
): Promise<LedProcess> {
  const args = [...nodeOnClock(clock), checkout.program, "agent", "--port", String(port), ...flags];
  return clock.hold(serveFrom(args, port, cwd).then((child) => leadProcess(clock, child)));
}

/** `addition` is code to append to the bundle. */
export function startGateway(clock: Clock, checkout: Checkout, options: Omit<RuntimeOptions, "bundle">, addition = "") {
  const starting = checkout.startRuntime({ ...options, bundle: workerOnClock(clock, checkout.bundle + addition) });
  return clock.hold(starting.then((runtime) => leadWorker(clock, runtime.url).then(() => runtime)));
}
