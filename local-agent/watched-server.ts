import { type JsonObject, tryParse } from "../src/shared/json.ts";
import { keyVariable } from "./addresses.ts";
import { identify } from "./identify.ts";
import { type Ask, DETAIL_READERS, field, rows } from "./model-details.ts";
import type { Address, Log, Model, ModelServer } from "./types.ts";

const LOOK_TIMEOUT_MS = 2000;
const EMBEDDING_NAME = /embed|rerank|minilm|(^|[/_-])(bge|gte|e5)([:_-]|$)/i;

export interface WatchedServer {
  address: Address;
  /** What the last look found; undefined while the server is away. */
  found?: ModelServer;
  /** The models it had when it was last there. */
  lastModels: Model[];
  /** It answers, but has no model list. */
  unlisted: boolean;
  look(): Promise<void>;
}

/** Follows one address, and logs each change in what is there. */
export function watchServer(address: Address, log: Log): WatchedServer {
  let session: { kind: ModelServer["kind"]; readDetails: ReturnType<typeof DETAIL_READERS.other> } | undefined;
  let lastReport = "";
  const report = (line: string) => {
    if (line !== lastReport) log(line);
    lastReport = line;
  };

  const call = (url: string, body?: object) =>
    fetch(url, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: address.apiKey ? { authorization: `Bearer ${address.apiKey}` } : {},
      redirect: "manual",
      signal: AbortSignal.timeout(LOOK_TIMEOUT_MS),
    }).then(async (response) => ({ response, json: tryParse(await response.text()) }));

  const ask: Ask = (path, body) =>
    call(address.url.replace(/\/v1$/, "") + path, body).then(
      ({ response, json }) => (response.ok ? json : undefined),
      () => undefined,
    );

  async function arrive(entries: JsonObject[], headers: Headers) {
    if (!session) {
      const kind = address.kind ?? (await identify({ entries, headers, ask }));
      session = { kind, readDetails: DETAIL_READERS[kind](ask) };
    }
    const { kind, readDetails } = session;
    const detailsOf = await readDetails();
    const models = await Promise.all(entries.map(async (entry) => modelOf(String(entry.id), await detailsOf(entry))));
    server.found = { kind, url: address.url, models };
    server.lastModels = models;
    report(`Found ${kind} at ${address.url} with ${models.length} model${models.length === 1 ? "" : "s"}.`);
  }

  function leave() {
    if (server.found) report(`Lost ${server.found.kind} at ${address.url}.`);
    server.found = session = undefined;
  }

  async function look() {
    try {
      const { response, json } = await call(`${address.url}/models`);
      server.unlisted = response.status === 404;
      // Ollama lists no models as `data: null`.
      if (response.ok && field(json, "data") !== undefined) {
        const entries = rows(json, "data").filter(({ id }) => typeof id === "string");
        return await arrive(entries, response.headers);
      }
      // llama.cpp answers 503 while it loads.
      if (response.status < 500) leave();
      if (response.status === 401 || response.status === 403) {
        report(`${address.url} wants an API key. Put it in ${keyVariable(address.url)}.`);
      }
    } catch (error) {
      // A server that is too busy generating to answer has not gone away.
      if (!(error instanceof DOMException && error.name === "TimeoutError")) leave();
    }
  }

  const server: WatchedServer = { address, lastModels: [], unlisted: false, look };
  return server;
}

function modelOf(id: string, details: Partial<Model>): Model {
  const told = Object.entries(details).filter(([, value]) => value !== undefined);
  return { id, type: EMBEDDING_NAME.test(id) ? "embedding" : "chat", ...Object.fromEntries(told) };
}
