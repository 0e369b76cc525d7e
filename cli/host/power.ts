// Whether this Mac goes to sleep when it is idle, as `pmset` tells it.
import { realHost } from "./host.ts";
import { findProgram } from "./programs.ts";

/** Prevents sleep on mains power only, and needs no administrator. The display still sleeps. */
export const KEEP_AWAKE = ["/usr/bin/caffeinate", "-s"];

export interface Power {
  /** Idle minutes before it sleeps on mains power. 0 is never. */
  sleepMinutes: number;
  /** A program such as `caffeinate -s` prevents that sleep. */
  keptAwake: boolean;
  onBattery: boolean;
}

/** Undefined where there is no `pmset`, or it does not tell. */
export async function readPower(): Promise<Power | undefined> {
  if (!findProgram("pmset")) return undefined;
  const read = async (what: string) =>
    (await realHost.run({ name: "pmset", command: ["pmset"] }, ["-g", what], { mayFail: true })).stdout;
  const [settings, assertions, source] = await Promise.all([read("custom"), read("assertions"), read("ps")]);
  const minutes = /^AC Power:\n(?: .*\n)*? sleep +(\d+)/m.exec(settings)?.[1];
  if (minutes === undefined) return undefined;
  return {
    sleepMinutes: Number(minutes),
    keptAwake: /^\s*PreventSystemSleep\s+1/m.test(assertions),
    onBattery: source.includes("'Battery Power'"),
  };
}

export const sleepsWhenIdle = ({ sleepMinutes, keptAwake }: Power): boolean => sleepMinutes > 0 && !keptAwake;
