import { type ChildProcess, spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { basename } from "node:path";

/**
 * Makes sure that workerd ends with this process, even on a SIGKILL, which no handler sees. A shell waits on a pipe
 * from this process and kills workerd when the pipe closes. Resolves when workerd has ended, for whatever reason.
 */
export function guardWorkerd(): Promise<void> {
  const { promise: ended, resolve } = Promise.withResolvers<void>();
  // Miniflare keeps its child to itself, and starts another if that one crashes.
  subscribe("child_process", (message) => {
    const { process: child } = message as { process: ChildProcess };
    child.once("spawn", () => {
      if (!basename(child.spawnfile).startsWith("workerd")) return;
      const guard = spawn("/bin/sh", ["-c", 'read _; kill -9 "$0"', String(child.pid)], {
        stdio: ["pipe", "ignore", "ignore"],
      });
      guard.on("error", () => {}).unref();
      (guard.stdin as Socket | null)?.unref();
      child.once("exit", () => {
        guard.kill();
        resolve();
      });
    });
  });
  return ended;
}
