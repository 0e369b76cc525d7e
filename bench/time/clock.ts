// Simulated time, which one process gives to the others. No setting of the product changes: only its clock does.
//
// Time moves in small steps, and each step waits until every process has taken it. So it runs as fast as the processor
// allows, and stands still while a process computes. A message between two processes takes a step or so, however
// loaded this machine is.
import { setImmediate as nextLoop } from "node:timers/promises";

/** Just after midnight UTC, so that no daily budget starts again during a run. */
const START = Date.parse("2026-06-01T00:10:00Z");

/** Another process, which is sent each new time and answers with the same. */
export interface Follower {
  answered(time: number): void;
  /** A paused follower, such as a frozen process, is not waited for. It finds later that time has passed. */
  pause(paused: boolean): void;
  leave(): void;
}

export class Clock {
  stepMs = 200;
  #now = START;
  /** The latest first. */
  readonly #timers: { due: number; ring(): void }[] = [];
  readonly #followers = new Set<() => Promise<void>>();
  readonly #holds = new Set<Promise<unknown>>();
  #running = false;

  now(): number {
    return this.#now;
  }

  /** Returns a function that cancels it. */
  after(ms: number, ring: () => void): () => void {
    const timer = { due: this.#now + Math.max(0, ms), ring };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due > timer.due) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Sleeps in steps a tenth as long, for a moment in which the time that a message takes would change a result. */
  async sleepFinely(ms: number): Promise<void> {
    const usual = this.stepMs;
    this.stepMs = usual / 10;
    await this.sleep(ms);
    this.stepMs = usual;
  }

  /** Time stands still until `work` ends. It is for starting and stopping programs. */
  hold<T>(work: Promise<T>): Promise<T> {
    const ended: Promise<unknown> = work.catch(() => {}).finally(() => this.#holds.delete(ended));
    this.#holds.add(ended);
    return work;
  }

  follower(send: (time: number) => void): Follower {
    let taken = () => {};
    const step = () =>
      new Promise<void>((resolve) => {
        taken = resolve;
        send(this.#now);
      });
    const pause = (paused: boolean) => {
      this.#followers[paused ? "delete" : "add"](step);
      if (paused) taken();
    };
    pause(false);
    return { answered: (time) => void (time === this.#now && taken()), pause, leave: () => pause(true) };
  }

  /** Runs until `stop`. */
  async run(): Promise<void> {
    this.#running = true;
    while (this.#running) {
      while (this.#holds.size > 0) await Promise.all(this.#holds);
      const end = this.#now + this.stepMs;
      for (let timer = this.#timers.at(-1); timer && timer.due <= end; timer = this.#timers.at(-1)) {
        this.#timers.pop();
        this.#now = timer.due;
        timer.ring();
        // What the timer woke may set another that is due in this step.
        await nextLoop();
      }
      this.#now = end;
      await Promise.all([...this.#followers].map((step) => step()));
      await nextLoop();
    }
  }

  stop(): void {
    this.#running = false;
  }
}
