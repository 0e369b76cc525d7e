// The Mac's end of one socket. It pings, serves calls, and cancels them all when it closes.
import type { IncomingMessage } from "node:http";
import { WebSocket } from "ws";
import {
  type AgentFrame,
  decodeFrame,
  encodeFrame,
  type GatewayFrame,
  LINK_VERSION,
  LINK_VERSION_HEADER,
  PING,
  PING_EVERY_MS,
  SILENCE_LIMIT_MS,
} from "../../src/link/protocol.ts";
import { MIB } from "../../src/shared/limits.ts";
import { SECOND } from "../../src/shared/time.ts";
import { USER_AGENT } from "../../src/shared/version.ts";
import { CarriedCall, type LocalAgent } from "./carried-call.ts";

const HANDSHAKE_LIMIT_MS = 10 * SECOND;
/** The gateway cuts requests into far smaller pieces. */
const MESSAGE_BYTES = MIB;
const REFUSAL_CHARACTERS = 4096;

export interface LinkCounts {
  /** Sockets dialled: the main one, and one for each session. */
  dials: number;
  /** Messages that wake an object. Pings do not. */
  framesSent: number;
  framesReceived: number;
  pings: number;
}

export interface SocketOptions {
  url: URL;
  secret: string;
  agent: LocalAgent;
  counts: LinkCounts;
  onOpen?(): void;
  onRing?(session: string): void;
}

/** Why a socket ended: the gateway refused it, closed it with a code, or the network failed. */
export interface SocketEnd {
  refusal?: { status: number; body: string };
  code: number;
  error?: string;
}

export class GatewaySocket {
  readonly closed: Promise<SocketEnd>;
  readonly #options: SocketOptions;
  readonly #socket: WebSocket;
  readonly #calls = new Map<string, CarriedCall>();
  readonly #end: Omit<SocketEnd, "code"> = {};
  #usedAt = Date.now();
  #heardAt = Date.now();
  #pingedAt = 0;
  #retired = false;

  constructor(options: SocketOptions) {
    this.#options = options;
    options.counts.dials++;
    const socket = new WebSocket(options.url, {
      headers: {
        authorization: `Bearer ${options.secret}`,
        "user-agent": USER_AGENT,
        [LINK_VERSION_HEADER]: String(LINK_VERSION),
      },
      handshakeTimeout: HANDSHAKE_LIMIT_MS,
      maxPayload: MESSAGE_BYTES,
      perMessageDeflate: false,
    });
    this.#socket = socket;
    const pinging = setInterval(() => this.#tick(), PING_EVERY_MS);
    socket.on("open", () => {
      this.#heardAt = Date.now();
      options.onOpen?.();
    });
    socket.on("message", (message: Buffer, binary) => {
      this.#heardAt = Date.now();
      if (binary) this.#receive(message);
    });
    socket.on("unexpected-response", (_request, response) => this.#readRefusal(response));
    socket.on("error", (error: NodeJS.ErrnoException) => {
      this.#end.error ??= error.code ?? error.message;
    });
    this.closed = new Promise((resolve) => {
      socket.on("close", (code) => {
        clearInterval(pinging);
        for (const call of this.#calls.values()) call.cancel();
        this.#calls.clear();
        resolve({ ...this.#end, code });
      });
    });
  }

  get dialling(): boolean {
    return this.#socket.readyState === WebSocket.CONNECTING;
  }

  get calls(): number {
    return this.#calls.size;
  }

  /** 0 while it has a call, or is about to get its first. */
  get idleMs(): number {
    return this.calls > 0 || this.dialling ? 0 : Date.now() - this.#usedAt;
  }

  /** Closes after the last call. */
  retire(): void {
    this.#retired = true;
    if (this.calls > 0) return;
    this.#socket.close(1000);
    setTimeout(() => this.terminate(), SECOND).unref();
  }

  terminate(): void {
    this.#socket.terminate();
  }

  #receive(message: Buffer): void {
    const decoded = decodeFrame<GatewayFrame>(message);
    if (!decoded || this.#socket.readyState !== WebSocket.OPEN) return;
    this.#options.counts.framesReceived++;
    const { frame, bytes } = decoded;
    try {
      this.#take(frame, bytes);
    } catch {
      this.#end.error = "the gateway sent a malformed frame";
      this.terminate();
    }
  }

  #take(frame: GatewayFrame, bytes: Uint8Array): void {
    if (frame.type === "ring") this.#options.onRing?.(frame.session);
    if (frame.type === "call" && !this.#calls.has(frame.id)) {
      this.#send({ type: "ack", id: frame.id });
      const call = new CarriedCall(frame, this.#options.agent, (reply, bytes) => {
        this.#send(reply, bytes);
        if (reply.end) this.#forget(frame.id);
      });
      this.#calls.set(frame.id, call);
      call.takePiece(bytes, frame.more);
    }
    if (frame.type === "body") {
      // Other calls wait behind a large request. A ping tells the gateway that the Mac is still reading.
      if (Date.now() - this.#pingedAt >= SECOND) this.#ping();
      this.#calls.get(frame.id)?.takePiece(bytes, frame.more);
    }
    if (frame.type === "cancel") {
      this.#calls.get(frame.id)?.cancel();
      this.#forget(frame.id);
    }
  }

  #forget(id: string): void {
    this.#calls.delete(id);
    this.#usedAt = Date.now();
    if (this.#retired) this.retire();
  }

  #send(frame: AgentFrame, bytes?: Uint8Array): void {
    this.#options.counts.framesSent++;
    this.#socket.send(encodeFrame(frame, bytes));
  }

  /** The wall clock runs on while the Mac sleeps, so a socket from before a sleep ends at the first tick after it. */
  #tick(): void {
    if (Date.now() - this.#heardAt >= SILENCE_LIMIT_MS) {
      this.#end.error ??= "the gateway stopped answering";
      this.terminate();
    } else if (this.#socket.readyState === WebSocket.OPEN) this.#ping();
  }

  #ping(): void {
    this.#pingedAt = Date.now();
    this.#options.counts.pings++;
    this.#socket.send(PING);
  }

  #readRefusal(response: IncomingMessage): void {
    const refusal = { status: response.statusCode ?? 0, body: "" };
    this.#end.refusal = refusal;
    response.setEncoding("utf8").on("data", (text: string) => {
      refusal.body += text;
      if (refusal.body.length > REFUSAL_CHARACTERS) this.terminate();
    });
    for (const event of ["end", "error"]) response.on(event, () => this.terminate());
  }
}
