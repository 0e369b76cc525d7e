// The gateway's end of one socket to a Mac, which carries any number of calls at once.
import { randomId } from "../shared/hash.ts";
import {
  type AgentFrame,
  CLOSE_CODES,
  decodeFrame,
  encodeFrame,
  type GatewayFrame,
  REPLY_BYTES,
  type ReplyFrame,
  SILENCE_LIMIT_MS,
} from "./protocol.ts";
import { ReplyBody } from "./reply-body.ts";

/** A call tries at most two lines, so a Mac that has just fallen asleep costs twice this. */
export const ACK_LIMIT_MS = 2000;
const PIECE_BYTES = 64 * 1024;

const encoder = new TextEncoder();

export interface LinkCall {
  /** Below `/v1`. */
  path: string;
  /** A GET has none. */
  body?: string;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

interface OpenCall {
  /** Until the call is acknowledged: the time from which the Mac's silence is counted. */
  waitingSince: number | undefined;
  body?: ReplyBody;
  resolve(response: Response | undefined): void;
  reject(error: Error): void;
  release(): void;
}

export class Line {
  readonly #socket: WebSocket;
  readonly #pingedAt: () => number;
  readonly #calls = new Map<string, OpenCall>();
  #messageAt = 0;
  #closeCode: number | undefined;
  #timer: ReturnType<typeof setTimeout> | null = null;

  constructor(socket: WebSocket, pingedAt: () => number) {
    this.#socket = socket;
    this.#pingedAt = pingedAt;
  }

  get heardAt(): number {
    return Math.max(this.#messageAt, this.#pingedAt());
  }

  get retired(): boolean {
    return this.#closeCode !== undefined;
  }

  /** Gives undefined if the Mac does not acknowledge the call, which may then be sent another way. */
  call({ path, body = "", headers = {}, signal }: LinkCall): Promise<Response | undefined> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      // Random, because the socket outlives this object's memory.
      const id = randomId("");
      const abort = () => this.#cancel(id, new Error("The call was cancelled."));
      const release = () => signal.removeEventListener("abort", abort);
      signal.addEventListener("abort", abort);
      this.#calls.set(id, { waitingSince: Date.now(), resolve, reject, release });
      this.#checkLater();

      const piece = new Uint8Array(Math.min(PIECE_BYTES, body.length * 3));
      const start = { type: "call", method: body ? "POST" : "GET", path, headers } as const;
      for (let at = 0, more = true; more; ) {
        const kind = at === 0 ? start : ({ type: "body" } as const);
        // One character more than fits, so that the slice never ends the piece in half a surrogate pair.
        const { read, written } = encoder.encodeInto(body.slice(at, at + PIECE_BYTES + 1), piece);
        at += read;
        more = at < body.length;
        if (!this.send({ ...kind, id, more }, piece.subarray(0, written))) return;
      }
    });
  }

  send(frame: GatewayFrame, bytes?: Uint8Array): boolean {
    try {
      this.#socket.send(encodeFrame(frame, bytes));
      return true;
    } catch {
      this.close();
      return false;
    }
  }

  receive(message: ArrayBuffer): void {
    this.#messageAt = Date.now();
    const decoded = decodeFrame<AgentFrame>(new Uint8Array(message));
    if (!decoded) return;
    const { frame, bytes } = decoded;
    const call = this.#calls.get(frame.id);
    if (call) call.waitingSince = undefined;
    if (frame.type !== "reply") return;
    // An object that was reset has forgotten its calls, and the Mac must stop working on them.
    if (!call) return void (frame.end || this.send({ type: "cancel", id: frame.id }));
    try {
      this.#takeReply(call, frame, bytes);
    } catch {
      this.#cancel(frame.id, new Error("The Mac's reply is malformed."));
    }
  }

  /** Takes no more calls, and closes after the last one. */
  retire(code: number): void {
    this.#closeCode ??= code;
    if (this.#calls.size === 0) this.close(code);
  }

  close(code = 1000): void {
    this.#closeCode = code;
    try {
      // A Mac that is asleep never completes the close, so the runtime may go on listing the socket.
      this.#socket.serializeAttachment(null);
      this.#socket.close(code);
    } catch {
      // It is closed already.
    }
    for (const [id, call] of this.#calls) {
      if (call.waitingSince !== undefined) call.resolve(undefined);
      this.#end(id, new Error("The link to the Mac broke."));
    }
  }

  #takeReply(call: OpenCall, { id, head, end }: ReplyFrame, bytes: Uint8Array): void {
    if (head && !call.body) {
      call.body = new ReplyBody(() => this.#cancel(id, new Error("The reply is no longer read.")));
      call.resolve(new Response(call.body.stream, { status: head.status, headers: head.headers }));
    }
    call.body?.push(bytes);
    if ((call.body?.unreadBytes ?? 0) > REPLY_BYTES.unread)
      this.#cancel(id, new Error("Too much of the reply is unread."));
    else if (end) this.#end(id, end === "complete" && call.body ? end : new Error("The Mac's reply broke off."));
  }

  #cancel(id: string, error: Error): void {
    if (this.#calls.has(id)) this.send({ type: "cancel", id });
    this.#end(id, error);
  }

  #end(id: string, how: "complete" | Error): void {
    const call = this.#calls.get(id);
    if (!call) return;
    this.#calls.delete(id);
    call.release();
    call.body?.end(how);
    if (how !== "complete") call.reject(how);
    if (this.#calls.size > 0) return;
    // A timer would keep the object awake.
    clearTimeout(this.#timer);
    if (this.retired) this.close(this.#closeCode);
  }

  #checkLater(): void {
    clearTimeout(this.#timer);
    if (this.#calls.size === 0) return;
    const oldest = Math.min(...Array.from(this.#calls.values(), (call) => call.waitingSince ?? Infinity));
    const at = Math.min(oldest + ACK_LIMIT_MS, this.heardAt + SILENCE_LIMIT_MS);
    this.#timer = setTimeout(() => this.#check(), at - Date.now());
  }

  #check(): void {
    const { heardAt } = this;
    const now = Date.now();
    if (now - heardAt >= SILENCE_LIMIT_MS) return void this.close(CLOSE_CODES.silent);
    const waiting = [...this.#calls].filter(([, call]) => call.waitingSince !== undefined);
    const late = waiting.filter(([, { waitingSince = now }]) => now - waitingSince >= ACK_LIMIT_MS);
    if (late.some(([, { waitingSince = now }]) => heardAt <= waitingSince)) {
      // Calls that are under way get the longer limit: the network may only have stalled.
      this.retire(CLOSE_CODES.silent);
      for (const [id, call] of waiting) {
        call.resolve(undefined);
        this.#cancel(id, new Error("The Mac did not acknowledge the call."));
      }
    }
    // The Mac is there, and the call is behind another one's large request.
    else for (const [, call] of late) call.waitingSince = now;
    this.#checkLater();
  }
}
