import type { IncomingHttpHeaders } from "node:http";
import type { Speed } from "../src/shared/agent-protocol.ts";
import { field, type JsonObject, tryParse, withoutUndefined } from "../src/shared/json.ts";
import { serverFailureIn } from "../src/shared/server-failures.ts";
import { isOnThisMachine, keyVariable } from "./addresses.ts";
import { InFlight } from "./in-flight.ts";
import { rows } from "./json-fields.ts";
import { ServerClient } from "./server-client.ts";
import type { Driver, ModelFacts, ServerHost } from "./servers/driver.ts";
import { identify, SERVER_TYPES } from "./servers/index.ts";
import type { Address, Log, Model, ModelServer } from "./types.ts";

const EMBEDDING_NAME = /embed|rerank|minilm|(^|[/_-])(bge|gte|e5)([:_-]|$)/i;

/** Follows one address, and logs each change in what is there. */
export class WatchedServer {
  readonly client: ServerClient;
  readonly speeds = new Map<string, Speed>();
  driver: Driver;
  /** What the last look found; undefined while the server is away. */
  found?: ModelServer;
  /** What was there last. */
  lastFound?: ModelServer;
  /** It answers, but has no model list. */
  unlisted = false;
  /** It is starting, and cannot list its models yet. */
  loading = false;
  readonly #address: Address;
  readonly #host: ServerHost;
  readonly #log: Log;
  readonly #inFlight = new Map<string, InFlight>();
  #lastReport = "";

  constructor(address: Address, host: ServerHost, log: Log) {
    this.#address = address;
    this.#host = { ...host, unifiedMemory: host.unifiedMemory && isOnThisMachine(address) };
    this.#log = log;
    this.client = new ServerClient(address);
    this.driver = SERVER_TYPES.other.createDriver(this.client, this.#host);
  }

  /** `found`, with what has changed since the last look. */
  current(): ModelServer | undefined {
    const { found, driver } = this;
    return found && { ...found, models: found.models.map((model) => merged(model, driver.status?.(model.id))) };
  }

  /** The requests that share slots with one for `model`. */
  inFlight(model: string): InFlight {
    const { driver } = this;
    const key = driver.slots(model).shared ? "" : model;
    const group = this.#inFlight.get(key) ?? new InFlight(() => driver.slots(model).known);
    this.#inFlight.set(key, group);
    return group;
  }

  async look(): Promise<void> {
    const { url } = this.#address;
    const looked = await this.client.look(`${url}/models`);
    // A server that is too busy generating to answer has not gone away.
    if (looked === "slow") return;
    if (looked === "down") return this.#leave();

    const { status, headers, text } = looked;
    const list = status === 200 ? tryParse(text) : undefined;
    this.unlisted = status === 404;
    // Ollama lists no models as `data: null`.
    if (field(list, "data") !== undefined) {
      const entries = rows(list, "data").filter(({ id }) => typeof id === "string");
      return this.#arrive(entries, headers);
    }
    if (status < 500) this.#leave();
    this.loading = status === 503 && serverFailureIn(text) === "loading";
    if (this.loading) this.#report(`The server at ${url} is loading its model.`);
    if (status === 401 || status === 403) this.#report(`${url} wants an API key. Put it in ${keyVariable(url)}.`);
  }

  async #arrive(entries: JsonObject[], headers: IncomingHttpHeaders): Promise<void> {
    const { client } = this;
    const kind = this.found?.kind ?? this.#address.kind ?? (await identify({ entries, headers, client }));
    const driver = this.found ? this.driver : SERVER_TYPES[kind].createDriver(client, this.#host);
    const models = (await driver.look(entries)).map(modelOf);
    if (driver !== this.driver) this.#inFlight.clear();
    this.driver = driver;
    this.loading = false;
    this.found = this.lastFound = { kind, url: client.base, models };
    this.#report(`Found ${kind} at ${client.base} with ${models.length} model${models.length === 1 ? "" : "s"}.`);
  }

  #leave(): void {
    if (this.found) this.#report(`Lost ${this.found.kind} at ${this.found.url}.`);
    this.found = undefined;
    this.loading = false;
  }

  #report(line: string): void {
    if (line !== this.#lastReport) this.#log(line);
    this.#lastReport = line;
  }
}

function modelOf(facts: ModelFacts): Model {
  return merged({ id: facts.id, type: EMBEDDING_NAME.test(facts.id) ? "embedding" : "chat" }, facts);
}

function merged(model: Model, facts: Partial<Model> = {}): Model {
  return { ...model, ...withoutUndefined(facts) };
}
