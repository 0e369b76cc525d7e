import type { Progress } from "../src/shared/agent-protocol.ts";
import { MINUTE } from "../src/shared/time.ts";

/** Two replies that overlap for less may be one ending as the next begins. */
const OVERLAP_MS = 250;
/** How long an observed slot count is trusted, and the least time between two tests for one more slot. */
const EVIDENCE_MS = 15 * MINUTE;

/** What one request is doing at its server. Its driver calls these. */
export class Generation {
  /** When the model began on it, as far as is known. */
  readingAt?: number;
  /** When it had read the prompt, where the server tells. */
  promptReadAt?: number;
  firstOutputAt?: number;
  isSent = false;
  readonly report: (progress: Progress) => void;
  readonly #inFlight: InFlight;

  constructor(inFlight: InFlight, report: (progress: Progress) => void) {
    this.#inFlight = inFlight;
    this.report = report;
  }

  get hasOutput(): boolean {
    return this.firstOutputAt !== undefined;
  }

  loading(): void {
    this.isSent = false;
    this.readingAt = undefined;
    this.report({ state: "loading" });
  }

  /** The request is with the server. It is `reading`, unless earlier ones may hold all the server's slots. */
  sent(): void {
    this.isSent = true;
    this.#inFlight.update();
  }

  reading(tokens?: { done?: number; total?: number }): void {
    this.readingAt ??= Date.now();
    if (tokens?.total && tokens.done === tokens.total) this.promptReadAt = Date.now();
    this.report({ state: "reading", ...tokens });
  }

  output(): void {
    if (!this.hasOutput) {
      this.firstOutputAt = Date.now();
      this.readingAt ??= this.firstOutputAt;
      this.report({ state: "generating" });
    }
    this.#inFlight.noteOutput();
  }
}

/**
 * The requests that share slots inside a server. Many servers do not tell how many they run at once, and queue the
 * rest in silence. So a silent request behind others counts as queued, until replies have been seen to overlap.
 */
export class InFlight {
  readonly #generations = new Set<Generation>();
  readonly #toldSlots: () => number;
  #seen = { slots: 1, at: 0 };
  #nextTrialAt = 0;

  constructor(toldSlots: () => number) {
    this.#toldSlots = toldSlots;
  }

  get size(): number {
    return this.#generations.size;
  }

  /** How many requests the server is known to run at once. */
  get parallel(): number {
    return Math.max(this.#toldSlots(), Date.now() - this.#seen.at < EVIDENCE_MS ? this.#seen.slots : 1);
  }

  /** One request more than `parallel` would show now whether there is another slot. */
  get mayTryAnother(): boolean {
    return Date.now() >= this.#nextTrialAt && [...this.#generations].every(({ hasOutput }) => hasOutput);
  }

  add(report: (progress: Progress) => void): Generation {
    if (this.size >= this.parallel) this.#nextTrialAt = Date.now() + EVIDENCE_MS;
    const generation = new Generation(this, report);
    this.#generations.add(generation);
    return generation;
  }

  remove(generation: Generation): void {
    this.#generations.delete(generation);
    this.update();
  }

  update(): void {
    const all = [...this.#generations];
    let position = 1 + all.filter(({ readingAt }) => readingAt !== undefined).length - this.parallel;
    for (const generation of all.filter(({ isSent, readingAt }) => isSent && readingAt === undefined)) {
      if (position > 0) generation.report({ state: "queued", position });
      else generation.reading();
      position++;
    }
  }

  noteOutput(): void {
    if (this.size < 2) return;
    const now = Date.now();
    let slots = 0;
    for (const { firstOutputAt = now } of this.#generations) if (now - firstOutputAt >= OVERLAP_MS) slots++;
    const before = this.parallel;
    if (slots >= before) this.#seen = { slots, at: now };
    if (slots <= before) return;
    this.#nextTrialAt = 0;
    this.update();
  }
}
