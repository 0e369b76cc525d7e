import type { ServerKind } from "../../src/shared/agent-protocol.ts";
import type { ServerType } from "./driver.ts";
import { generic, liteLlm } from "./generic.ts";
import { llamaCpp } from "./llama-cpp.ts";
import { lmStudio } from "./lm-studio/index.ts";
import { mlx } from "./mlx.ts";
import { ollama } from "./ollama/index.ts";
import { omlx } from "./omlx.ts";

// Tried in this order: llama.cpp imitates some of Ollama's routes, and LM Studio answers 200 to any path.
export const SERVER_TYPES: Record<ServerKind, ServerType> = {
  omlx,
  "llama.cpp": llamaCpp,
  ollama,
  "lm-studio": lmStudio,
  litellm: liteLlm,
  mlx,
  other: generic,
};

export async function identify(seen: Parameters<ServerType["recognizes"]>[0]): Promise<ServerKind> {
  for (const [kind, type] of Object.entries(SERVER_TYPES)) if (await type.recognizes(seen)) return kind as ServerKind;
  return "other";
}
