// The SSE response. Its headers wait for the first byte that may go out, so that an early failure is still a status.
import type { Reliability } from "../config/types.ts";
import type { Listener } from "../pipeline/stream-relay.ts";
import type { Source, StreamEncoder } from "../protocols/types.ts";
import { SECOND } from "../shared/time.ts";

/** How far a client may fall behind before the upstream is left unread. */
const UNREAD_BYTES = 64 * 1024;
/** A write costs more than all the guards do, so pieces that follow one this closely go out together. */
const GATHER_MS = 8;

const utf8 = new TextEncoder();

interface Piece {
  channel: "text" | "reasoning";
  text: string;
  from: Source;
}

export interface StreamHooks {
  /** Called once, when the headers must go. */
  respond(body: ReadableStream | string): void;
  /** A write has failed, which is how a gone client is noticed. */
  gone(): void;
}

export class ClientStream implements Listener {
  readonly #encoder: StreamEncoder;
  readonly #heartbeatMs: number;
  readonly #hooks: StreamHooks;
  readonly #signal: AbortSignal;
  #writer: WritableStreamDefaultWriter | undefined;
  readonly #pieces: Piece[] = [];
  #written: Promise<void> | undefined;
  #gathering = false;
  #unread = 0;
  #wroteAt = 0;
  #timer: ReturnType<typeof setTimeout> | null = null;

  constructor(encoder: StreamEncoder, settings: Reliability["streaming"], signal: AbortSignal, hooks: StreamHooks) {
    this.#encoder = encoder;
    this.#heartbeatMs = settings.heartbeat_seconds * SECOND;
    this.#signal = signal;
    this.#hooks = hooks;
    this.#wakeIn(settings.commit_after_seconds * SECOND);
  }

  get committed(): boolean {
    return this.#writer !== undefined;
  }

  text(piece: string, from: Source): void {
    this.#hold("text", piece, from);
  }

  reasoning(piece: string, from: Source): void {
    this.#hold("reasoning", piece, from);
  }

  flush(): Promise<void> | undefined {
    if (this.#pieces.length === 0) return undefined;
    const early = this.#wroteAt + GATHER_MS - Date.now();
    if (early <= 0) this.#write();
    else if (!this.#gathering) this.#wakeIn(early, true);
    if (this.#unread <= UNREAD_BYTES || this.#signal.aborted) return undefined;
    return new Promise((resolve) => {
      const wake = () => {
        this.#signal.removeEventListener("abort", wake);
        resolve();
      };
      this.#signal.addEventListener("abort", wake);
      void this.#written?.then(wake);
    });
  }

  /** `last` gives the closing events. A reply that is whole before anything went out needs no stream object. */
  end(last: (encoder: StreamEncoder) => string): void {
    const text = this.#encodePieces() + last(this.#encoder);
    if (this.#writer) {
      this.#write(text);
      this.#writer.close().catch(() => {});
    } else this.#hooks.respond(text);
    this.stop();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #hold(channel: Piece["channel"], text: string, from: Source): void {
    const last = this.#pieces.at(-1);
    if (last?.channel === channel && last.from === from) last.text += text;
    else this.#pieces.push({ channel, text, from });
  }

  #encodePieces(): string {
    const pieces = this.#pieces.splice(0);
    return pieces.map(({ channel, text, from }) => this.#encoder[channel](text, from)).join("");
  }

  /** An API may have nothing to say for a piece, such as reasoning that was not asked for. */
  #write(text = this.#encodePieces()): void {
    if (text) {
      const bytes = utf8.encode(text);
      const { length } = bytes;
      this.#unread += length;
      this.#wroteAt = Date.now();
      this.#writer ??= this.#commit();
      this.#written = this.#writer.write(bytes).then(() => {
        this.#unread -= length;
      }, this.#hooks.gone);
    }
    if (this.#writer) this.#wakeIn(this.#wroteAt + this.#heartbeatMs - Date.now());
  }

  #commit(): WritableStreamDefaultWriter {
    const { readable, writable } = new IdentityTransformStream();
    this.#hooks.respond(readable);
    return writable.getWriter();
  }

  /** One timer serves the commit, the heartbeats and the gathered pieces. */
  #wakeIn(ms: number, gathering = false): void {
    this.stop();
    this.#gathering = gathering;
    this.#timer = setTimeout(() => {
      if (gathering) this.#write();
      else if (this.#unread > 0) this.#wakeIn(this.#heartbeatMs);
      else this.#write(this.#encoder.heartbeat());
    }, ms);
  }
}
