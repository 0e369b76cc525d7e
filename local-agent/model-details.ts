// What each kind of server tells about its models, beyond the names in /v1/models.
import { isObject, type JsonObject } from "../src/shared/json.ts";
import type { Model, ServerKind } from "./types.ts";

/** Reads a path at the server's root: a GET, or a POST of `body`. Gives undefined on any failure. */
export type Ask = (path: string, body?: object) => Promise<unknown>;

type Details = (entry: JsonObject) => Partial<Model> | Promise<Partial<Model>>;

/** Makes the reader for one running server. It is called at each look, and may remember what earlier looks found. */
type DetailReader = (ask: Ask) => () => Promise<Details>;

export const field = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);

export const rows = (value: unknown, name: string): JsonObject[] => {
  const list = field(value, name);
  return Array.isArray(list) ? list.filter(isObject) : [];
};

const count = (value: unknown) => (Number.isSafeInteger(value) && Number(value) > 0 ? Number(value) : undefined);

const ollama: DetailReader = (ask) => {
  const shown = new Map<string, unknown>();
  // Ollama unloads an idle model, and loads it again with the same context.
  const lastLoaded = new Map<string, number | undefined>();
  return async () => {
    const [tags, running] = await Promise.all([ask("/api/tags"), ask("/api/ps")]);
    return async ({ id }) => {
      const named = (row: JsonObject) => row.name === id || row.model === id;
      const tag = rows(tags, "models").find(named);
      const loaded = rows(running, "models").find(named);
      const version = `${id}@${tag?.digest}`;
      if (loaded) lastLoaded.set(version, count(loaded.context_length));
      if (tag && !shown.has(version)) shown.set(version, await ask("/api/show", { model: id }));

      const capabilities = field(shown.get(version), "capabilities");
      const numCtx = /^num_ctx\s+(\d+)/m.exec(String(field(shown.get(version), "parameters")));
      return {
        type: Array.isArray(capabilities) ? (capabilities.includes("embedding") ? "embedding" : "chat") : undefined,
        sizeBytes: count(tag?.size),
        contextLength: lastLoaded.get(version) ?? count(Number(numCtx?.[1])),
        cloud: Boolean(tag?.remote_host) || /[:-]cloud$/.test(String(id)) || undefined,
      };
    };
  };
};

const lmStudio: DetailReader = (ask) => async () => {
  const known = rows(await ask("/api/v0/models"), "data");
  return ({ id }) => {
    const row = known.find((model) => model.id === id);
    return {
      type: row?.type ? (row.type === "embeddings" ? "embedding" : "chat") : undefined,
      // Not max_context_length: that is what the model could take, not what it was loaded with.
      contextLength: count(row?.loaded_context_length),
    };
  };
};

const llamaCpp: DetailReader = (ask) => async () => {
  const perSlot = field(field(await ask("/props"), "default_generation_settings"), "n_ctx");
  return ({ meta }) => ({
    sizeBytes: count(field(meta, "size")),
    contextLength: count(perSlot) ?? count(field(meta, "n_ctx")),
  });
};

const fromListing: DetailReader = () => async () => (entry) => ({
  contextLength: count(entry.max_model_len) ?? count(entry.context_length),
});

export const DETAIL_READERS: Record<ServerKind, DetailReader> = {
  ollama,
  "lm-studio": lmStudio,
  "llama.cpp": llamaCpp,
  litellm: () => async () => () => ({ cloud: true }),
  mlx: fromListing,
  omlx: fromListing,
  other: fromListing,
};
