import type { JsonObject } from "../src/shared/json.ts";
import { type Ask, field, rows } from "./model-details.ts";
import type { ServerKind } from "./types.ts";

interface Evidence {
  /** The entries of /v1/models, and the headers that came with them. */
  entries: JsonObject[];
  headers: Headers;
  ask: Ask;
}

const ownedBy = (owner: string, { entries }: Evidence) => entries.some((entry) => entry.owned_by === owner);

// In this order: llama.cpp imitates some of Ollama's routes, and LM Studio answers 200 to any path.
const SIGNS: [ServerKind, (evidence: Evidence) => Promise<boolean>][] = [
  [
    "llama.cpp",
    async (seen) =>
      ownedBy("llamacpp", seen) || Boolean(field(await seen.ask("/props"), "default_generation_settings")),
  ],
  ["ollama", async (seen) => ownedBy("library", seen) || Array.isArray(field(await seen.ask("/api/ps"), "models"))],
  ["lm-studio", async ({ ask }) => rows(await ask("/api/v0/models"), "data").some((row) => "state" in row)],
  // Never /health: LiteLLM answers that by calling every model.
  ["litellm", async ({ ask }) => typeof (await ask("/health/liveliness")) === "string"],
  ["mlx", async ({ headers }) => Boolean(headers.get("server")?.startsWith("BaseHTTP"))],
];

export async function identify(evidence: Evidence): Promise<ServerKind> {
  for (const [kind, matches] of SIGNS) if (await matches(evidence)) return kind;
  return "other";
}
