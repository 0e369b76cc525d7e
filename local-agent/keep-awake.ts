import { type ChildProcess, spawn } from "node:child_process";
import type { Environment } from "./types.ts";

export interface KeepAwake {
  /** Holds off idle sleep until the returned function is called. */
  hold(): () => void;
  stop(): void;
}

/** Runs `caffeinate` during generations, and for `lingerMs` after: an agent's next turn usually follows. */
export function keepAwake(env: Environment, lingerMs: number): KeepAwake {
  let child: ChildProcess | undefined;
  let available = true;
  let holders = 0;

  function stop() {
    child?.kill();
    child = undefined;
  }
  const linger = setTimeout(() => holders === 0 && stop(), lingerMs).unref();

  function start() {
    // With -w it ends with the agent, even when the agent is killed.
    const started = spawn("caffeinate", ["-i", "-w", String(process.pid)], { env, stdio: "ignore" });
    started.on("error", () => {
      available = false;
    });
    started.on("exit", (code) => {
      if (code) available = false;
      if (child === started) child = undefined;
    });
    child = started.pid === undefined ? undefined : started;
  }

  return {
    stop,
    hold() {
      if (available && !child) start();
      holders++;
      return () => {
        if (--holders === 0) linger.refresh();
      };
    },
  };
}
