// The SSE response. Its headers wait for the first byte that may go out, so that an early failure is still a status.
import type { Reliability } from "../config/types.ts";
import type { Listener } from "../pipeline/narrator.ts";
import type { Source, StreamEncoder } from "../protocols/types.ts";

/** How far a client may fall behind before the upstream is left unread. */
const UNREAD_BYTES = 64 * 1024;

const utf8 = new TextEncoder();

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
  #pending = "";
  #unread = 0;
  #wroteAt = 0;
  #timer: ReturnType<typeof setTimeout>;

  constructor(encoder: StreamEncoder, settings: Reliability["streaming"], signal: AbortSignal, hooks: StreamHooks) {
    this.#encoder = encoder;
    this.#heartbeatMs = settings.heartbeat_seconds * 1000;
    this.#signal = signal;
    this.#hooks = hooks;
    this.#timer = setTimeout(() => this.#beat(), settings.commit_after_seconds * 1000);
  }

  get committed(): boolean {
    return this.#writer !== undefined;
  }

  text(piece: string, from: Source): void {
    this.#pending += this.#encoder.text(piece, from);
  }

  reasoning(piece: string, from: Source): void {
    this.#pending += this.#encoder.reasoning(piece, from);
  }

  flush(): Promise<void> | undefined {
    if (!this.#pending) return undefined;
    const written = this.#write();
    if (this.#unread <= UNREAD_BYTES || this.#signal.aborted) return undefined;
    return new Promise((resolve) => {
      const wake = () => {
        this.#signal.removeEventListener("abort", wake);
        resolve();
      };
      this.#signal.addEventListener("abort", wake);
      void written.then(wake);
    });
  }

  /** A reply that is whole before anything went out needs no stream object. */
  end(last: string): void {
    this.#pending += last;
    if (this.#writer) {
      void this.#write();
      this.#writer.close().catch(() => {});
    } else this.#hooks.respond(this.#pending);
    this.stop();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #write(): Promise<void> {
    const bytes = utf8.encode(this.#pending);
    const { length } = bytes;
    this.#pending = "";
    this.#unread += length;
    this.#wroteAt = Date.now();
    this.#writer ??= this.#commit();
    return this.#writer.write(bytes).then(() => {
      this.#unread -= length;
    }, this.#hooks.gone);
  }

  #commit(): WritableStreamDefaultWriter {
    const { readable, writable } = new IdentityTransformStream();
    this.#hooks.respond(readable);
    this.#beatIn(this.#heartbeatMs);
    return writable.getWriter();
  }

  #beat(): void {
    const due = this.#writer ? this.#wroteAt + this.#heartbeatMs - Date.now() : 0;
    if (due <= 0 && this.#unread === 0) {
      this.#pending += this.#encoder.heartbeat();
      void this.#write();
    }
    this.#beatIn(due > 0 ? due : this.#heartbeatMs);
  }

  #beatIn(ms: number): void {
    this.stop();
    this.#timer = setTimeout(() => this.#beat(), ms);
  }
}
