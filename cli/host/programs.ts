// Running the other programs that a deployment needs. No shell is involved, so an argument is only ever text.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { SECOND } from "../../src/shared/time.ts";
import { CliError, errorCode } from "../cli-error.ts";

export interface Program {
  /** As people know it. */
  name: string;
  /** The executable, and any arguments that come before the caller's. */
  command: [string, ...string[]];
  env?: Record<string, string>;
  cwd?: string;
}

export interface ProgramResult {
  ok: boolean;
  stdout: string;
  /** Standard output, then standard error. */
  output: string;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const TIMEOUT_MS = 120_000;

/** The absolute path of a program on the PATH. */
export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

/** An `attached` program shares the terminal, so that it can ask questions; nothing of its output is kept. */
export async function execute(program: Program, args: string[], attached = false): Promise<ProgramResult> {
  const [file, ...leading] = program.command;
  const child = spawn(file, [...leading, ...args], {
    cwd: program.cwd,
    env: { ...process.env, ...program.env },
    stdio: attached ? "inherit" : ["ignore", "pipe", "pipe"],
    timeout: attached ? undefined : TIMEOUT_MS,
  });
  const text = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name]?.setEncoding("utf8").on("data", (part: string) => {
      text[name] += part;
    });
  }
  // This process outlives the child, so that its caller can clean up and say how far it got.
  let interrupted = false;
  const interrupt = (signal: NodeJS.Signals) => {
    interrupted = true;
    child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  const [code] = await once(child, "close")
    .catch((error: unknown) => {
      throw new CliError(`Cannot run ${program.name} (${errorCode(error)}).`);
    })
    .finally(() => {
      for (const signal of SIGNALS) process.off(signal, interrupt);
    });
  if (interrupted) throw new CliError(`${program.name} was interrupted.`);
  if (child.killed) throw new CliError(`${program.name} did not finish within ${TIMEOUT_MS / SECOND} seconds.`);
  const [stdout = "", stderr = ""] = [text.stdout, text.stderr].map(stripVTControlCharacters);
  return { ok: code === 0, stdout, output: stdout + stderr };
}

/** A command as it would be typed. */
export function commandLine(words: string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
