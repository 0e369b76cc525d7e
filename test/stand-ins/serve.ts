// The HTTP side that every stand-in shares.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { isObject, type JsonObject, own, tryParse } from "../../src/shared/json.ts";
import { Dropped } from "./generate.ts";
import type { Machine } from "./machine.ts";
import { type Books, Refusal, type Script } from "./types.ts";

export interface Exchange {
  path: string;
  body: JsonObject;
  request: IncomingMessage;
  response: ServerResponse;
  /** Aborts when the client leaves. */
  gone: AbortSignal;
}

/** Returns the JSON to answer with, or writes the response itself. */
export type Route = (exchange: Exchange) => unknown;

export interface Protocol {
  /** By method and path, as in `GET /v1/models`. */
  routes: Record<string, Route>;
  unknownRoute: Route;
  /** Runs before every route. */
  before?(exchange: Exchange): void;
  /** The body of an error response. */
  errorBody(refusal: Refusal, exchange: Exchange): unknown;
  /** The last bytes of a response that fails after it has begun. */
  lateError(refusal: Refusal, exchange: Exchange): string;
}

export interface StandIn {
  origin: string;
  /** The OpenAI-compatible base, ending in `/v1`. */
  url: string;
  books: Books;
  /** The models in memory now. */
  loaded(): { model: string; context: number }[];
  setScript(script: Script): void;
  /** While paused it answers nothing and does no work, like a sleeping Mac. */
  pause(paused: boolean): void;
  stop(): Promise<void>;
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

export async function serve(machine: Machine, protocol: Protocol, port = 0): Promise<StandIn> {
  const { books } = machine;
  async function answer(exchange: Exchange): Promise<void> {
    const { request, response, path } = exchange;
    const sent = await text(request);
    await machine.awake();
    if (request.method === "POST") {
      const body = tryParse(sent);
      if (!isObject(body)) throw new Refusal(400, "invalid JSON in the request body");
      exchange.body = body;
      books.requests.push({ path, body });
    }
    protocol.before?.(exchange);
    const result = await (own(protocol.routes, `${request.method} ${path}`) ?? protocol.unknownRoute)(exchange);
    if (!response.headersSent) sendJson(response, 200, result);
  }

  function fail(error: unknown, exchange: Exchange): void {
    const { response, request, gone } = exchange;
    if (gone.aborted || request.errored) return;
    // Ending the socket, unlike destroying it, first sends what was written.
    if (error instanceof Dropped) return void response.socket?.end();
    // Anything else is a mistake in a script or a stand-in, which must not pass for a server's fault.
    if (!(error instanceof Refusal)) throw error;
    if (request.method === "POST") books.refusals.push({ status: error.status, message: error.message });
    if (response.headersSent) response.end(protocol.lateError(error, exchange));
    else sendJson(response, error.status, protocol.errorBody(error, exchange));
  }

  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    const leaving = new AbortController();
    const exchange = { path: request.url?.split("?")[0] ?? "/", body: {}, request, response, gone: leaving.signal };
    if (request.method === "POST") books.open++;
    response.on("close", () => {
      if (request.method === "POST") books.open--;
      if (!response.writableEnded) leaving.abort();
    });
    answer(exchange).catch((error) => fail(error, exchange));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    origin,
    url: `${origin}/v1`,
    books,
    loaded: () => machine.runners.map(({ model, context }) => ({ model: model.id, context })),
    setScript(script) {
      machine.script = script;
    },
    pause: (paused) => machine.pause(paused),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
