// Everything that `setup` and `service` do to the machine goes through a Host, so that a dry run takes the same steps.
import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CliError, errorCode } from "../cli-error.ts";
import { plain } from "../terminal.ts";
import { commandLine, execute, type Program, type ProgramResult } from "./programs.ts";

interface RunOptions {
  /** Shares the terminal with the program. */
  attached?: boolean;
  /** Returns a failure in place of throwing it. */
  mayFail?: boolean;
}

interface WriteOptions {
  mode?: number;
  /** What a dry run prints in place of a text that holds secrets. */
  shown?: string;
}

export interface Host {
  /** Commands are printed, and succeed with no output. Files are printed. */
  dryRun: boolean;
  run(program: Program, args: string[], options?: RunOptions): Promise<ProgramResult>;
  write(path: string, content: string | Buffer, options?: WriteOptions): void;
  remove(path: string): void;
}

const FAILURE_LINES = 30;

export const realHost: Host = {
  dryRun: false,
  async run(program, args, { attached, mayFail } = {}) {
    const ran = await execute(program, args, attached);
    if (ran.ok || mayFail) return ran;
    const said = ran.output.trim() && `\n${indented(ran.output.trim().split("\n").slice(-FAILURE_LINES).join("\n"))}`;
    throw new CliError(`\`${commandLine([program.name, ...args])}\` failed.${said}`);
  },
  write(link, content, { mode = 0o644 } = {}) {
    try {
      const path = existsSync(link) ? realpathSync(link) : link;
      // Renamed into place: it never has a wider mode than asked for, and a crash leaves the old file whole.
      const next = `${path}.${process.pid}.next`;
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(next, content, { mode });
      renameSync(next, path);
    } catch (error) {
      throw new CliError(`Cannot write ${link} (${errorCode(error)}).`);
    }
  },
  remove: (path) => rmSync(path, { force: true }),
};

export const dryHost: Host = {
  dryRun: true,
  async run(program, args) {
    console.log(`  $ ${commandLine([program.name, ...args])}`);
    return { ok: true, stdout: "", output: "" };
  },
  write(path, content, { mode, shown = String(content) } = {}) {
    console.log(`  write ${path}${mode ? ` (mode ${mode.toString(8)})` : ""}:\n${indented(shown.trimEnd())}`);
  },
  remove(path) {
    if (existsSync(path)) console.log(`  remove ${path}`);
  },
};

/** Variables as a dry run shows them. */
export function withoutValues(names: string[]): string {
  return names.map((name) => `${name}=<secret>`).join("\n");
}

function indented(text: string): string {
  return text
    .split(/\r?\n/)
    .map((line) => `    | ${plain(line)}`.trimEnd())
    .join("\n");
}
