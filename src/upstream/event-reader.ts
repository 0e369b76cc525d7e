import { createParser, type EventSourceParser } from "eventsource-parser";
import { isObject, type JsonObject, tryParse } from "../shared/json.ts";

/**
 * Turns a response body into JSON events: those of an SSE stream, or the one object of a plain answer. The first
 * character decides which it is, since servers mislabel both.
 */
export class EventReader {
  /** `done`: [DONE] or the end of a plain answer has come. `garbled`: something was lost, so nothing can be trusted. */
  state: "open" | "done" | "garbled" = "open";
  readonly #onEvent: (event: JsonObject, source: string) => void;
  readonly #decoder = new TextDecoder();
  readonly #parser: EventSourceParser;
  #format: "unknown" | "sse" | "json" = "unknown";
  #json = "";

  constructor(onEvent: (event: JsonObject, source: string) => void, onComment?: (comment: string) => void) {
    this.#onEvent = onEvent;
    this.#parser = createParser({ onEvent: ({ data, event }) => this.#take(data.trim(), event), onComment });
  }

  feed(bytes: Uint8Array): void {
    let text = this.#decoder.decode(bytes, { stream: true });
    if (this.#format === "unknown") {
      text = text.trimStart();
      if (text) this.#format = text.startsWith("{") ? "json" : "sse";
    }
    if (this.#format === "json") this.#json += text;
    else this.#parser.feed(text);
  }

  end(): void {
    // Some servers leave out the blank line after their last event.
    if (this.#format !== "json") this.#parser.feed("\n\n");
    else for (const data of [this.#json, "[DONE]"]) this.#take(data);
  }

  #take(data: string, name?: string): void {
    if (this.state !== "open") return;
    if (data === "[DONE]") this.state = "done";
    else if (data.startsWith("{")) {
      const event = tryParse(data);
      if (!isObject(event)) this.state = "garbled";
      else this.#onEvent(name === "error" && !event.error ? { error: event } : event, data);
    } else if (name === "error") this.#onEvent({ error: data || name }, data);
  }
}
