import { totalmem } from "node:os";
import type { AgentModel, Speed } from "../src/shared/agent-protocol.ts";
import { addressesToWatch } from "./addresses.ts";
import { REFUSALS } from "./refusals.ts";
import type { Environment, Log, Model, ModelServer } from "./types.ts";
import { WatchedServer } from "./watched-server.ts";

export interface ServedModel {
  server: WatchedServer;
  model: Model;
}

export interface Catalog {
  servers(): ModelServer[];
  /** The entries of `GET /v1/models`. */
  listing(): AgentModel[];
  /** A server is starting, and cannot list its models yet. */
  isLoading(): boolean;
  /** How many generations the servers are known to run at once. */
  slots(): number;
  /** Polls every address again. Overlapping calls share one poll. */
  refresh(): Promise<void>;
  /** Gives undefined while a server that may have the model is starting. Throws if none has it. */
  find(model: string): Promise<ServedModel | undefined>;
}

/** `memoryBytes` is the memory that models live in, where it is not this machine's. */
export function createCatalog(
  upstreams: string[] | undefined,
  env: Environment,
  log: Log,
  memoryBytes?: number,
): Catalog {
  const unifiedMemory = memoryBytes !== undefined || process.platform === "darwin";
  const host = { env, memoryBytes: memoryBytes ?? totalmem(), unifiedMemory };
  const watched = addressesToWatch(upstreams, env).map((address) => new WatchedServer(address, host, log));
  const isLoading = () => watched.some(({ loading }) => loading);

  let looking: Promise<void> | undefined;
  const refresh = () =>
    (looking ??= Promise.all(watched.map((server) => server.look())).then(() => {
      looking = undefined;
    }));

  return {
    servers: () => watched.flatMap((server) => server.current() ?? []),
    isLoading,
    refresh,
    listing() {
      const entries = new Map<string, AgentModel>();
      for (const server of watched) {
        const { kind = "other", models = [] } = server.current() ?? restarting(server) ?? {};
        for (const model of models) {
          for (const id of [model.id, ...(model.aliases ?? [])]) {
            if (!entries.has(id)) entries.set(id, { ...entryOf(model, kind, server.speeds.get(model.id)), id });
          }
        }
      }
      return [...entries.values()];
    },
    slots() {
      const slotsOf = (server: WatchedServer) =>
        (server.found?.models ?? []).filter(({ cloud }) => !cloud).map(({ id }) => server.inFlight(id).parallel);
      return watched.reduce((sum, server) => sum + Math.max(0, ...slotsOf(server)), 0);
    },
    async find(name) {
      const known = findAmongListed(watched, name);
      if (known) return known;
      // The model may have been pulled, or its server started, since the last look.
      await refresh();
      const served = findAmongListed(watched, name);
      if (served || isLoading()) return served;
      const away = watched.some(({ found, lastFound }) => !found && lastFound && findModel(lastFound, name));
      // A well-known port may be any web server's, so only a named upstream is trusted without a list.
      const unlisted = upstreams?.length ? watched.find((server) => server.unlisted) : undefined;
      if (unlisted && !away) return { server: unlisted, model: { id: name, type: "chat" } };
      throw away || !watched.some(({ found }) => found) ? REFUSALS.serverDown : REFUSALS.unknownModel;
    },
  };
}

/** A server that is loading after a restart keeps its models' names. Its settings may have changed. */
function restarting({ loading, lastFound }: WatchedServer): ModelServer | undefined {
  if (!loading || !lastFound) return undefined;
  const models = lastFound.models.map(({ id, type, aliases, cloud }) => ({ id, type, aliases, cloud, loaded: false }));
  return { ...lastFound, models };
}

function entryOf(model: Model, kind: string, speed: Speed | undefined): AgentModel {
  return {
    id: model.id,
    object: "model",
    owned_by: kind,
    context_length: model.contextLength,
    supports: model.supports,
    cloud: model.cloud,
    loaded: model.loaded,
    size_bytes: model.sizeBytes,
    refuses_overflow: model.refusesOverflow,
    counts_tokens: model.countsTokens,
    speed,
    loads: model.loads,
  };
}

function findAmongListed(watched: WatchedServer[], name: string): ServedModel | undefined {
  for (const server of watched) {
    const model = server.found && findModel(server.found, name);
    if (model) return { server, model };
  }
}

/** The model that a server takes `name` to mean. */
export function findModel({ kind, models }: ModelServer, name: string): Model | undefined {
  const exact = models.find(({ id, aliases }) => id === name || aliases?.includes(name));
  if (exact) return exact;
  if (kind === "ollama") return models.find(({ id }) => id === `${name}:latest`);
  // mlx_lm.server's name for the model that it was started with.
  if (kind === "mlx" && name === "default_model") return { id: name, type: "chat" };
}
