import type { ServerKind } from "../../shared/agent-protocol.ts";
import { boundedCache } from "../../shared/bounded-cache.ts";
import { own } from "../../shared/json.ts";
import type { FitTarget } from "./types.ts";

/** What reads the request. `unknown-local` may be any of the local servers, so it gets what suits them all. */
export type Server =
  | Exclude<ServerKind, "other">
  | "unknown-local"
  | "openrouter"
  | "openai"
  | "deepseek-style"
  | "dashscope"
  | "unknown-cloud";

/** 8080 and 8000 are left out: each is the default of several servers. */
const PORTS: Record<string, Server> = { 11434: "ollama", 1234: "lm-studio", 9931: "llama.cpp", 4000: "litellm" };

const HOSTS: [RegExp, Server][] = [
  [/(^|\.)openrouter\.ai$/, "openrouter"],
  [/^api\.openai\.com$|\.openai\.azure\.com$/, "openai"],
  [/^api\.(deepseek\.com|moonshot\.(ai|cn)|z\.ai)$|^open\.bigmodel\.cn$/, "deepseek-style"],
  [/^dashscope[\w-]*\.aliyuncs\.com$/, "dashscope"],
  [/^ollama\.com$/, "ollama"],
];

const HOSTED = new Set<Server>(["litellm", "openrouter", "openai", "deepseek-style", "dashscope", "unknown-cloud"]);

/** A server that runs the model itself, with the model's own chat template, wherever its machine is. */
export const runsModel = (server: Server) => !HOSTED.has(server);

export function serverOf({ provider, server, cloud }: FitTarget): Server {
  if (provider.type === "openrouter") return "openrouter";
  if (server && server !== "other") return server;
  return (provider.type === "openai" && serverAt(provider.base_url)) || (cloud ? "unknown-cloud" : "unknown-local");
}

const serverAt = boundedCache({ entries: 100, characters: 100_000 }, (url): Server | undefined => {
  const { hostname, port } = new URL(url);
  return HOSTS.find(([host]) => host.test(hostname))?.[1] ?? own(PORTS, port);
});
