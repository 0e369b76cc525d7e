import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import type { Environment } from "./types.ts";

export interface MemorySample {
  level: "normal" | "warning" | "critical";
  swapUsedMiB?: number;
}

/** Gives undefined where the signal cannot be read. */
export type MemorySampler = () => Promise<MemorySample | undefined>;

const MACOS_LEVELS: Record<number, MemorySample["level"]> = { 1: "normal", 2: "warning", 4: "critical" };

/** Percent of the last ten seconds in which some tasks (warning) or all tasks (critical) waited for memory. */
const PSI_THRESHOLD = 10;

export function macosSignal(env: Environment): MemorySampler {
  // sysctl is in /usr/sbin, which a trimmed PATH leaves out.
  const options = { env: { ...env, PATH: `${env.PATH ?? ""}:/usr/sbin`, LC_ALL: "C" }, timeout: 2000 };
  const sysctl = (name: string) =>
    promisify(execFile)("sysctl", ["-n", name], options).then(
      ({ stdout }) => stdout,
      () => "",
    );
  return async () => {
    const level = MACOS_LEVELS[Number(await sysctl("kern.memorystatus_vm_pressure_level"))];
    return level && { level, swapUsedMiB: numberAfter(/used = ([\d.]+)M/, await sysctl("vm.swapusage")) };
  };
}

export function linuxSignal(proc = "/proc"): MemorySampler {
  const read = (path: string) => readFile(`${proc}/${path}`, "utf8").catch(() => "");
  return async () => {
    const [psi, meminfo] = await Promise.all([read("pressure/memory"), read("meminfo")]);
    const some = numberAfter(/^some avg10=([\d.]+)/m, psi);
    if (some === undefined) return undefined;
    const full = numberAfter(/^full avg10=([\d.]+)/m, psi) ?? 0;
    const swapKiB = (name: string) => numberAfter(new RegExp(`^${name}:\\s+(\\d+)`, "m"), meminfo) ?? 0;
    return {
      level: full >= PSI_THRESHOLD ? "critical" : some >= PSI_THRESHOLD ? "warning" : "normal",
      swapUsedMiB: (swapKiB("SwapTotal") - swapKiB("SwapFree")) / 1024,
    };
  };
}

/** Whichever signal this machine has. Once one has answered, the other is no longer tried. */
export function hostSignal(env: Environment): MemorySampler {
  let signals = [macosSignal(env), linuxSignal()];
  return async () => {
    for (const signal of signals) {
      const sample = await signal();
      if (!sample) continue;
      signals = [signal];
      return sample;
    }
  };
}

function numberAfter(pattern: RegExp, text: string): number | undefined {
  const digits = pattern.exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
