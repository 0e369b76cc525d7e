import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import { type LateError, PROGRESS_COMMENT, type Progress } from "../src/shared/agent-protocol.ts";
import type { ServerError } from "./server-error.ts";

const EVENT_STREAM = { "content-type": "text/event-stream", "cache-control": "no-cache, no-transform" };
const SHORT_WAIT_MS = 100;

export interface Timing {
  /** How long the headers wait for the server's own status. */
  headerMs: number;
  heartbeatMs: number;
}

/**
 * The agent's side of one request. The headers wait a moment, so that a quick refusal keeps its own status. After
 * that the answer is an event stream, and whatever comes later has to travel as an event.
 */
export class Answer {
  readonly response: ServerResponse;
  readonly #ownHeaders: () => OutgoingHttpHeaders;
  readonly #hangUp = new AbortController();
  #heartbeat?: NodeJS.Timeout;
  #headerTimer?: NodeJS.Timeout;
  #queueTimer?: NodeJS.Timeout;
  #comment = "";
  /** What is written just as the stream opens leaves with the headers, as one chunk: each costs the gateway a read. */
  #opening?: Buffer[];

  constructor(response: ServerResponse, ownHeaders: () => OutgoingHttpHeaders) {
    this.response = response;
    this.#ownHeaders = ownHeaders;
    response.once("close", () => {
      clearInterval(this.#heartbeat);
      clearTimeout(this.#headerTimer);
      clearTimeout(this.#queueTimer);
      if (!response.writableEnded) this.#hangUp.abort();
    });
  }

  /** Aborts when the gateway hangs up. */
  get signal(): AbortSignal {
    return this.#hangUp.signal;
  }

  get over(): boolean {
    return this.response.writableEnded || this.response.destroyed;
  }

  startHeartbeats({ headerMs, heartbeatMs }: Timing): void {
    if (this.over) return;
    this.#headerTimer = setTimeout(() => this.openStream(), Math.min(headerMs, heartbeatMs));
    this.#heartbeat = setInterval(() => {
      if (this.response.headersSent && !this.response.writableNeedDrain) this.write(this.#comment || ": heartbeat\n\n");
    }, heartbeatMs);
  }

  /** Sends a change of state. Before the stream is open, only the latest is kept. */
  report(progress: Progress): void {
    const comment = `: ${PROGRESS_COMMENT}${JSON.stringify(progress)}\n\n`;
    if (comment === this.#comment) return;
    this.#comment = comment;
    if (this.response.headersSent) this.write(comment);
  }

  /** Tells a request almost at once that it waits. A shorter wait is not worth a packet. */
  queued(position: number): void {
    this.report({ state: "queued", position });
    this.#queueTimer ??= setTimeout(() => this.openStream(), SHORT_WAIT_MS);
  }

  openStream(headers?: OutgoingHttpHeaders): void {
    if (this.response.headersSent || this.over) return;
    this.response.writeHead(200, { ...headers, ...EVENT_STREAM, ...this.#ownHeaders() });
    this.#opening = [Buffer.from(this.#comment)];
    setImmediate(() => this.over || this.response.write(this.#takeOpening()));
  }

  /** Takes only whole events. */
  write(events: Buffer | string): void {
    if (this.over || events.length === 0) return;
    this.openStream();
    this.#heartbeat?.refresh();
    if (this.#opening) this.#opening.push(Buffer.from(events));
    else this.response.write(events);
  }

  /** A promise while the gateway reads more slowly than the model writes. */
  drained(): Promise<void> | undefined {
    if (!this.response.writableNeedDrain) return undefined;
    return new Promise((resolve) => {
      const done = () => {
        this.response.off("drain", done).off("close", done);
        resolve();
      };
      this.response.on("drain", done).on("close", done);
    });
  }

  endStream(last: Buffer | string = ""): void {
    this.openStream();
    this.write(last);
    if (!this.over) this.response.end(this.#takeOpening());
  }

  /** Ends with a complete JSON answer: as it is if the headers have not been sent, else as one event. */
  send(body: Buffer | string, headers?: OutgoingHttpHeaders): void {
    // In JSON a raw line break can only be white space, so replacing it keeps every value as it was written.
    if (this.response.headersSent) this.endStream(`data: ${String(body).replace(/[\r\n]/g, " ")}\n\n`);
    else this.#respond(200, body, headers);
  }

  fail({ status, fields, headers }: ServerError): void {
    if (this.response.headersSent) {
      // The gateway reads a wait from this field where there can be no header.
      const wait = Number(headers["retry-after"]);
      const late: LateError = {
        error: { ...fields, status, ...(wait >= 0 && { availability: { retry_after: wait } }) },
      };
      this.send(JSON.stringify(late));
    } else {
      this.#respond(status, JSON.stringify({ error: fields }), { ...headers, "content-type": "application/json" });
    }
  }

  #takeOpening(): Buffer {
    const opening = Buffer.concat(this.#opening ?? []);
    this.#opening = undefined;
    return opening;
  }

  #respond(status: number, body: Buffer | string, headers?: OutgoingHttpHeaders): void {
    if (this.over) return;
    const framing = { "content-type": "application/json", "content-length": Buffer.byteLength(body) };
    this.response.writeHead(status, { ...framing, ...headers, ...this.#ownHeaders() }).end(body);
  }
}
