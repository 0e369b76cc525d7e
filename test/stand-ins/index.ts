// Stand-ins for the local model servers, with their slowness and their faults. No real model runs: a script replies.
//
//   const ollama = await startOllama({ models: ["small"], speedUp: 100, script: ({ messages }) => "Hello." });
//   ... send requests to ollama.url, then read ollama.books ...
//   await ollama.stop();
import { startLlamaCpp } from "./llama-cpp.ts";
import { startLmStudio } from "./lm-studio.ts";
import { startMlx } from "./mlx.ts";
import { startOllama } from "./ollama.ts";
import type { StandIn } from "./serve.ts";
import type { StandInOptions } from "./types.ts";

export { countTokens } from "./prompt.ts";
export type * from "./types.ts";
export { type StandIn, startLlamaCpp, startLmStudio, startMlx, startOllama };

/** Each resolves once its server takes requests. */
export const STAND_INS = {
  ollama: startOllama,
  "lm-studio": startLmStudio,
  async "llama.cpp"(options?: StandInOptions): Promise<StandIn> {
    const server = await startLlamaCpp(options);
    await server.ready;
    return server;
  },
  mlx: startMlx,
};

export type StandInKind = keyof typeof STAND_INS;
