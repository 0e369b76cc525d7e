import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { LateError } from "../src/shared/agent-protocol.ts";
import { isObject, tryParse } from "../src/shared/json.ts";
import type { Refusal } from "./refusals.ts";

const EVENT_STREAM = { "content-type": "text/event-stream", "cache-control": "no-cache, no-transform" };
const MAX_ERROR_TEXT = 2000;

/**
 * The agent's side of one request. The status stays open until the first heartbeat is due; from then on the answer
 * is an event stream, and whatever comes later has to travel as an event.
 */
export class Answer {
  readonly response: ServerResponse;
  readonly #ownHeaders: () => OutgoingHttpHeaders;
  #heartbeat?: NodeJS.Timeout;

  constructor(response: ServerResponse, ownHeaders: () => OutgoingHttpHeaders) {
    this.response = response;
    this.#ownHeaders = ownHeaders;
  }

  get over(): boolean {
    return this.response.writableEnded || this.response.destroyed;
  }

  startHeartbeats(everyMs: number): void {
    this.#heartbeat = setInterval(() => {
      if (!this.response.writableNeedDrain) this.write(": heartbeat\n\n");
    }, everyMs);
    this.response.once("close", () => clearInterval(this.#heartbeat));
  }

  openStream(headers?: OutgoingHttpHeaders): void {
    if (this.response.headersSent) return;
    this.response.writeHead(200, { ...headers, ...EVENT_STREAM, ...this.#ownHeaders() }).flushHeaders();
  }

  /** Takes only whole events. False asks the caller to wait for the response's `drain`. */
  write(events: Buffer | string): boolean {
    if (this.over) return true;
    this.openStream();
    this.#heartbeat?.refresh();
    return this.response.write(events);
  }

  /** Ends with a complete HTTP answer: as it is while the status is open, else as one event. */
  send(status: number, body: Buffer | string, headers?: OutgoingHttpHeaders): void {
    if (this.over) return;
    if (this.response.headersSent) {
      // In JSON a raw line break can only be white space, so replacing it keeps every value as it was written.
      const data = status < 300 ? String(body).replace(/[\r\n]/g, " ") : JSON.stringify(lateError(status, `${body}`));
      this.response.end(`data: ${data}\n\n`);
    } else {
      const framing = { "content-type": "application/json", "content-length": Buffer.byteLength(body) };
      this.response.writeHead(status, { ...framing, ...headers, ...this.#ownHeaders() }).end(body);
    }
  }

  refuse({ status, code, message }: Refusal): void {
    const body = JSON.stringify({ error: { type: "agent_error", code, message } });
    this.send(status, body, status === 429 ? { "retry-after": "1" } : undefined);
  }
}

function lateError(status: number, body: string): LateError {
  const parsed = tryParse(body);
  // mlx_lm.server's `error` is a bare string.
  const error = isObject(parsed) ? (parsed.error ?? parsed) : body;
  const fields = isObject(error) ? error : { message: error };
  const message = typeof fields.message === "string" ? fields.message : body;
  return { error: { ...fields, status, message: message.slice(0, MAX_ERROR_TEXT) } };
}
