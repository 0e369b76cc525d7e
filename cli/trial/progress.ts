// Progress on stderr: a line for each task and, in a terminal, a last line that says what runs now.
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { plain } from "../terminal.ts";
import { type ModelResult, OUTCOMES, sum, type TaskResult } from "./results.ts";
import { TASKS } from "./tasks/index.ts";

const ERASE_LINE = "\r\x1b[K";
/** A line that has wrapped could not be erased. */
const unwrapped = (text: string) => `\x1b[?7l${text}\x1b[?7h`;
const ID_WIDTH = Math.max(...TASKS.map(({ id }) => id.length));

export class ProgressDisplay {
  readonly #results: ModelResult[];
  readonly #live = process.stderr.isTTY && process.env.TERM !== "dumb";
  readonly #ticker = setInterval(() => this.#draw(), SECOND).unref();
  #step = "";
  #stepStart = 0;

  /** `results` is read again whenever the time left is shown. */
  constructor(results: ModelResult[]) {
    this.#results = results;
  }

  log(line: string): void {
    process.stderr.write(`${this.#live ? ERASE_LINE : ""}${plain(line)}\n`);
  }

  show(step: string): void {
    this.#step = step;
    this.#stepStart = Date.now();
    this.#draw();
  }

  finished({ id, bare, guarded }: TaskResult): void {
    const number = this.#results.findLast(({ tasks }) => tasks.length > 0)?.tasks.length ?? 0;
    const outcomes = `bare: ${OUTCOMES[bare.outcome]}, guarded: ${OUTCOMES[guarded.outcome]}`;
    const left = this.#live ? "" : ` (${this.#timeLeft()})`;
    this.log(`  ${String(number).padStart(2)}/${TASKS.length} ${id.padEnd(ID_WIDTH)}  ${outcomes}${left}`);
  }

  end(): void {
    clearInterval(this.#ticker);
    if (this.#step) this.log("");
  }

  #draw(): void {
    if (!this.#live || !this.#step) return;
    const seconds = Math.floor((Date.now() - this.#stepStart) / SECOND);
    process.stderr.write(ERASE_LINE + unwrapped(`  ${this.#step} (${seconds} s); ${this.#timeLeft()}`));
  }

  #timeLeft(): string {
    const ms = timeLeftMs(this.#results);
    if (ms === undefined) return "time left not known yet";
    return `about ${ms < 1.5 * MINUTE ? `${Math.ceil(ms / SECOND)} s` : `${Math.round(ms / MINUTE)} min`} left`;
  }
}

/** At the pace of the latest model. One that was given up says nothing about the others. */
export function timeLeftMs(results: Pick<ModelResult, "status" | "tasks">[]): number | undefined {
  const unfinished = results.filter(({ status }) => status === "running" || status === "not_started");
  const latest = results.findLast((each) => each.status === "complete" || (unfinished.includes(each) && each.tasks[0]));
  if (!latest) return undefined;
  const taskMs = sum(latest.tasks, ({ bare, guarded }) => bare.ms + guarded.ms) / latest.tasks.length;
  return taskMs * sum(unfinished, ({ tasks }) => TASKS.length - tasks.length);
}
