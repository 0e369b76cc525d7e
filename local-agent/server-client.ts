// node:http, not fetch: Node's fetch gives up after five silent minutes, which one long prefill can take.
import http, { type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { tryParse } from "../src/shared/json.ts";
import { MIB } from "../src/shared/limits.ts";
import { SECOND } from "../src/shared/time.ts";
import { REFUSALS } from "./refusals.ts";
import { errorFromServer } from "./server-error.ts";
import type { Address } from "./types.ts";

const ASK_TIMEOUT_MS = 2 * SECOND;
/** Room for a large batch of embeddings. */
const WHOLE_REPLY_BYTES = 128 * MIB;
const PASSED_HEADERS = /^(content-type|retry-after(-ms)?|x-ratelimit-.*)$/;

/** Calls one model server. None of the gateway's headers goes to it, and no redirect is followed. */
export class ServerClient {
  /** The URL of the OpenAI-compatible routes. */
  readonly base: string;
  /** The URL of the server's own routes. */
  readonly root: string;
  readonly #authorization: OutgoingHttpHeaders;

  constructor({ url, apiKey }: Address) {
    this.base = url;
    this.root = url.replace(/\/v1$/, "");
    this.#authorization = apiKey ? { authorization: `Bearer ${apiKey}` } : {};
  }

  /** Resolves with a 200, and throws anything else. Aborting closes the connection, which stops a generation. */
  async post(url: string, body: Buffer | string, signal: AbortSignal): Promise<IncomingMessage> {
    const reply = await this.#send(url, body, signal);
    if (reply.statusCode === 200) return reply;
    throw errorFromServer(reply.statusCode ?? 0, String(await readWhole(reply)), passedHeaders(reply));
  }

  async postForJson(url: string, body: Buffer | string, signal: AbortSignal): Promise<unknown> {
    return tryParse(String(await readWhole(await this.post(url, body, signal))));
  }

  /** A quick GET, or a POST of `body`. Gives `slow` or `down` where there is no answer. */
  async look(url: string, body?: object): Promise<Looked | "slow" | "down"> {
    const signal = AbortSignal.timeout(ASK_TIMEOUT_MS);
    try {
      const reply = await this.#send(url, body && JSON.stringify(body), signal);
      return { status: reply.statusCode ?? 0, headers: reply.headers, text: String(await readWhole(reply)) };
    } catch {
      return signal.aborted ? "slow" : "down";
    }
  }

  /** The JSON at a path below the root, or undefined on any failure. */
  async ask(path: string, body?: object): Promise<unknown> {
    const looked = await this.look(this.root + path, body);
    return typeof looked === "object" && looked.status === 200 ? tryParse(looked.text) : undefined;
  }

  #send(url: string, body: Buffer | string | undefined, signal: AbortSignal): Promise<IncomingMessage> {
    // mlx_lm.server cannot read a chunked body.
    const framing = body && { "content-type": "application/json", "content-length": Buffer.byteLength(body) };
    const options = { method: body ? "POST" : "GET", headers: { ...framing, ...this.#authorization } };
    return new Promise((resolve, reject) => {
      if (signal.aborted) return reject(REFUSALS.brokeOff);
      let answered = false;
      const request = (url.startsWith("https:") ? https : http).request(url, options, (reply) => {
        answered = true;
        resolve(reply);
      });
      request.on("error", ({ code }: NodeJS.ErrnoException) => {
        if (answered) return;
        const dropped = code === "ECONNRESET" || code === "EPIPE";
        // The server closed an idle connection just as it was taken up again.
        if (dropped && request.reusedSocket) resolve(this.#send(url, body, signal));
        else reject(dropped ? REFUSALS.brokeOff : REFUSALS.serverDown);
      });
      // The `signal` option does the same, at several times the cost.
      const hangUp = () => request.destroy();
      signal.addEventListener("abort", hangUp);
      request.once("close", () => signal.removeEventListener("abort", hangUp));
      request.end(body);
    });
  }
}

interface Looked {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
}

/** Gives each chunk to `take`, which may hold back the next with a promise, or end the call by throwing. */
export function readChunks(reply: IncomingMessage, take: (chunk: Buffer) => unknown): Promise<void> {
  return new Promise((resolve, reject) => {
    if (reply.destroyed) return reject(REFUSALS.brokeOff);
    reply.on("data", (chunk: Buffer) => {
      try {
        const wait = reply.destroyed || take(chunk);
        if (!(wait instanceof Promise)) return;
        reply.pause();
        void wait.then(() => reply.resume());
      } catch (error) {
        reject(error);
        reply.destroy();
      }
    });
    reply.on("end", resolve).on("close", () => reject(REFUSALS.brokeOff));
  });
}

export async function readWhole(reply: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  await readChunks(reply, (chunk) => {
    size += chunk.length;
    if (size > WHOLE_REPLY_BYTES) throw REFUSALS.replyTooLarge;
    chunks.push(chunk);
  });
  return Buffer.concat(chunks);
}

export function passedHeaders({ headers }: IncomingMessage): OutgoingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => PASSED_HEADERS.test(name)));
}
