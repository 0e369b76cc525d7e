import type { AgentModel } from "../src/shared/agent-protocol.ts";
import { addressesToWatch } from "./addresses.ts";
import { REFUSALS, type Refusal } from "./refusals.ts";
import type { Address, Environment, Log, Model, ModelServer } from "./types.ts";
import { type WatchedServer, watchServer } from "./watched-server.ts";

export interface Route {
  address: Address;
  /** Absent for a server with no model list. */
  server?: ModelServer;
  model?: Model;
}

export interface Catalog {
  servers(): ModelServer[];
  /** The entries of `GET /v1/models`. */
  listing(): AgentModel[];
  /** Looks at every address again. Calls that overlap share one look. */
  refresh(): Promise<void>;
  route(model: string): Promise<Route | Refusal>;
}

export function createCatalog(upstreams: string[] | undefined, env: Environment, log: Log): Catalog {
  const watched = addressesToWatch(upstreams, env).map((address) => watchServer(address, log));
  const servers = () => watched.flatMap(({ found }) => found ?? []);

  let looking: Promise<void> | undefined;
  const refresh = () =>
    (looking ??= Promise.all(watched.map((server) => server.look())).then(() => {
      looking = undefined;
    }));

  return {
    servers,
    refresh,
    listing() {
      const entries = new Map<string, AgentModel>();
      for (const { kind, models } of servers()) {
        for (const { id, contextLength } of models) {
          if (!entries.has(id)) entries.set(id, { id, object: "model", owned_by: kind, context_length: contextLength });
        }
      }
      return [...entries.values()];
    },
    async route(name) {
      const known = listedRoute(watched, name);
      if (known) return known;
      // The model may have been pulled, or its server started, since the last look.
      await refresh();
      // A well-known port may be any web server's, so only a named upstream is trusted without a list.
      const unlisted = upstreams?.length ? watched.find((server) => server.unlisted) : undefined;
      const away = watched.some(({ found, lastModels }) => !found && lastModels.some(({ id }) => id === name));
      const route = listedRoute(watched, name) ?? (unlisted && !away ? { address: unlisted.address } : undefined);
      return route ?? (away || servers().length === 0 ? REFUSALS.serverDown : REFUSALS.unknownModel);
    },
  };
}

function listedRoute(watched: WatchedServer[], name: string): Route | undefined {
  for (const { address, found } of watched) {
    const model = found && findModel(found, name);
    if (model) return { address, server: found, model };
  }
}

/** The model that a server takes `name` to mean. */
export function findModel({ kind, models }: ModelServer, name: string): Model | undefined {
  const exact = models.find(({ id }) => id === name);
  if (exact) return exact;
  if (kind === "ollama") return models.find(({ id }) => id === `${name}:latest`);
  // mlx_lm.server's name for the model that it was started with.
  if (kind === "mlx" && name === "default_model") return { id: name, type: "chat" };
}
