// One call from the link, sent on to the agent's own port, so that it meets the same checks, queue and drivers.
import { type ClientRequest, type IncomingMessage, request } from "node:http";
import type { GatewayFrame, ReplyFrame } from "../../src/link/protocol.ts";
import { COUNT_PATH, REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { LIMITS } from "../../src/shared/limits.ts";
import { ReplyBatcher } from "./reply-batcher.ts";

const ROUTES = new Set(["GET /models", "POST /chat/completions", "POST /embeddings", `POST ${COUNT_PATH}`]);
const CONNECTION_HEADERS = /^(connection|keep-alive|transfer-encoding|content-length|date)$/;

export interface LocalAgent {
  /** The origin, without `/v1`. */
  url: string;
  secret: string;
}

type CallFrame = Extract<GatewayFrame, { type: "call" }>;

export class CarriedCall {
  readonly #frame: CallFrame;
  readonly #agent: LocalAgent;
  readonly #reply: ReplyBatcher;
  /** The request body, until it is sent on or refused. */
  #pieces: Uint8Array[] | undefined = [];
  #size = 0;
  #request: ClientRequest | undefined;
  #cancelled = false;

  constructor(frame: CallFrame, agent: LocalAgent, send: (frame: ReplyFrame, bytes: Buffer) => void) {
    this.#frame = frame;
    this.#agent = agent;
    this.#reply = new ReplyBatcher((fields, bytes) => send({ type: "reply", id: frame.id, ...fields }, bytes));
    if (!ROUTES.has(`${frame.method} ${frame.path}`)) this.#refuse(404, "not_found", "The link has no such route.");
  }

  takePiece(bytes: Uint8Array, more: boolean): void {
    if (!this.#pieces) return;
    this.#pieces.push(bytes);
    this.#size += bytes.length;
    if (this.#size > LIMITS.bodyBytes) this.#refuse(413, "request_too_large", "The request body is too large.");
    else if (!more) {
      this.#sendOn(Buffer.concat(this.#pieces));
      this.#pieces = undefined;
    }
  }

  /** The agent stops a generation when its connection closes. */
  cancel(): void {
    this.#cancelled = true;
    this.#reply.stop();
    this.#request?.destroy();
  }

  #sendOn(body: Buffer): void {
    const { method, path, headers } = this.#frame;
    const passed = Object.values(REQUEST_HEADERS).filter((name) => headers[name] !== undefined);
    const sent = request(`${this.#agent.url}/v1${path}`, {
      method,
      headers: {
        ...Object.fromEntries(passed.map((name) => [name, headers[name]])),
        authorization: `Bearer ${this.#agent.secret}`,
        "content-type": "application/json",
        "content-length": body.length,
      },
    });
    this.#request = sent;
    let answered = false;
    sent.on("response", (response) => {
      answered = true;
      this.#relay(response);
    });
    sent.on("error", () => {
      if (answered || this.#cancelled) return;
      // The agent closed an idle connection just as it was used again.
      if (sent.reusedSocket) this.#sendOn(body);
      else this.#reply.end("broken");
    });
    sent.end(body);
  }

  #relay(response: IncomingMessage): void {
    const passed = Object.entries(response.headers).filter(([name]) => !CONNECTION_HEADERS.test(name));
    const headers = Object.fromEntries(passed.map(([name, value]) => [name, String(value)]));
    this.#reply.start({ status: response.statusCode ?? 500, headers });
    response.on("data", (chunk: Buffer) => this.#reply.write(chunk) || response.destroy());
    response.on("end", () => this.#reply.end("complete"));
    response.on("error", () => this.#reply.end("broken"));
  }

  #refuse(status: number, code: string, message: string): void {
    this.#pieces = undefined;
    this.#reply.start({ status, headers: { "content-type": "application/json" } });
    this.#reply.write(Buffer.from(JSON.stringify({ error: { type: "agent_error", code, message } })));
    this.#reply.end("complete");
  }
}
