import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { CliError, errorCode } from "../cli-error.ts";

const SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR2"];
const KEYBOARD_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

/** Runs a program on this terminal until it ends, and returns its exit code as a shell would report it. */
export async function runAttached(path: string, args: string[], env: NodeJS.ProcessEnv): Promise<number> {
  // A terminal sends Ctrl-C to the program itself. Passed on as well, it would count as a second press.
  const inTerminal = [0, 1, 2].some(isatty);
  const forward = (signal: NodeJS.Signals) => {
    if (!inTerminal || !KEYBOARD_SIGNALS.includes(signal)) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, forward);
  const child = spawn(path, args, { env, stdio: "inherit" });
  try {
    const [code, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
    return signal === null ? code : 128 + constants.signals[signal];
  } catch (error) {
    throw new CliError(`Cannot run ${path} (${errorCode(error)}).`);
  } finally {
    for (const signal of SIGNALS) process.off(signal, forward);
  }
}
