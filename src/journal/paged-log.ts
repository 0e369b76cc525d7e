// A bounded log of JSON lines. The open page lives in the journal's head; a full page overwrites the oldest of a ring
// of rows, so nothing is ever deleted and no index is kept.
import type { Rows } from "./rows.ts";

const PAGES = 128;
const FULL_CHARACTERS = 32_000;
/** A page grows past full until the next write. A row holds 2 MB, and the head holds two open pages. */
const MAX_CHARACTERS = 300_000;

export interface LogState {
  open: string[];
  characters: number;
  lastId: number;
  /** How many pages have been closed, and the last id on each that is still kept, oldest first. */
  closed: number;
  lastIds: number[];
}

export const emptyLog = (): LogState => ({ open: [], characters: 0, lastId: 0, closed: 0, lastIds: [] });

export interface Scan {
  order: "oldest" | "newest";
  /** Both bounds are left out. */
  after?: number;
  before?: number;
  /** A line without this text is skipped unparsed. */
  mentioning?: string;
}

export class PagedLog<T extends { id: number }> {
  readonly #name: string;
  readonly #state: LogState;
  readonly #rows: Rows;

  constructor(name: string, state: LogState, rows: Rows) {
    this.#name = name;
    this.#state = state;
    this.#rows = rows;
  }

  get lastId(): number {
    return this.#state.lastId;
  }

  /** Taken from the clock, so that a crash which loses the last lines does not hand out their ids again. */
  nextId(now: number): number {
    this.#state.lastId = Math.max(this.#state.lastId + 1, firstIdAt(now));
    return this.#state.lastId;
  }

  /** False if the open page has reached its size limit, so the entry is not kept. */
  append(entry: T): boolean {
    const line = JSON.stringify(entry);
    const state = this.#state;
    const fits = state.characters + line.length <= MAX_CHARACTERS;
    if (fits) {
      state.open.push(line);
      state.characters += line.length;
    }
    this.#rows.changed(this.#closeIfFull);
    return fits;
  }

  *scan({ order, after = 0, before = Infinity, mentioning = "" }: Scan): Generator<T> {
    const { lastIds, lastId } = this.#state;
    const inOrder = <Item>(items: Item[]) => (order === "oldest" ? items : items.toReversed());
    for (const [index, last] of inOrder([...[...lastIds, lastId].entries()])) {
      if (last <= after || (lastIds[index - 1] ?? 0) >= before) continue;
      for (const line of inOrder(this.#page(index))) {
        if (!line.includes(mentioning)) continue;
        const entry: T = JSON.parse(line);
        if (entry.id > after && entry.id < before) yield entry;
      }
    }
  }

  #page(index: number): string[] {
    const { open, closed, lastIds } = this.#state;
    if (index === lastIds.length) return open;
    return this.#rows.get<string[]>(this.#rowOf(closed - lastIds.length + index)) ?? [];
  }

  #rowOf(page: number): string {
    return `${this.#name}:${page % PAGES}`;
  }

  readonly #closeIfFull = (): void => {
    const state = this.#state;
    if (state.characters < FULL_CHARACTERS) return;
    this.#rows.put(this.#rowOf(state.closed++), state.open);
    state.lastIds = [...state.lastIds, state.lastId].slice(-PAGES);
    state.open = [];
    state.characters = 0;
  };
}

export function firstIdAt(time: number): number {
  return time * 1000;
}
