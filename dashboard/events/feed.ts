import type { EventPage, EventRecord } from "../../src/shared/admin-api.ts";
import type { Api } from "../api.ts";

const PAGE = 20;
const CATCH_UP = 100;
const MOST_HELD = 500;

/** The events of some types, newest first: a window that follows new ones and can be extended backwards. */
export class Feed {
  events: EventRecord[] = [];
  hasOlder = false;
  /** Undefined until the first page has come. */
  cursor: number | undefined;
  #size = PAGE;
  #busy: Promise<unknown> = Promise.resolve();
  readonly #page: (query: string) => Promise<EventPage>;

  constructor(api: Api, types: string) {
    this.#page = (query) => api(`/events?${query}${types && `&type=${types}`}`);
  }

  /** While `inUse`, nothing leaves the list: the reader may be looking at it. */
  poll(inUse: () => boolean): Promise<void> {
    return this.#inTurn(async () => {
      if (this.cursor === undefined) return this.#start();
      if (inUse() && this.events.length >= MOST_HELD) return;
      const { events, cursor, has_more } = await this.#page(`limit=${CATCH_UP}&after=${this.cursor}`);
      if (has_more && !inUse()) return this.#start();
      this.cursor = cursor;
      this.events.unshift(...events.toReversed());
      if (!inUse() && this.events.splice(this.#size).length > 0) this.hasOlder = true;
    });
  }

  extend(): Promise<void> {
    return this.#inTurn(async () => {
      const { events, has_more } = await this.#page(`limit=${PAGE}&before=${this.events.at(-1)?.id}`);
      this.events.push(...events);
      this.hasOlder = has_more;
      this.#size = this.events.length;
    });
  }

  async #start(): Promise<void> {
    const { events, cursor, has_more } = await this.#page(`limit=${PAGE}`);
    [this.events, this.cursor, this.hasOlder, this.#size] = [events, cursor, has_more, PAGE];
  }

  /** Two loads at once would start from the same cursor, and list the same events twice. */
  #inTurn(load: () => Promise<void>): Promise<void> {
    const turn = this.#busy.then(load);
    this.#busy = turn.catch(() => {});
    return turn;
  }
}
