import { json } from "../../terminal.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE, PROVIDER, TIMEOUT_MS } from "../types.ts";

export const codex: AgentLauncher = {
  title: "Codex",
  npmPackage: "@openai/codex",
  minContextTokens: 32_000,
  settings: (connection) => ({ "At the top of ~/.codex/config.toml": tomlLines(connection, " = ").join("\n") }),
  prepare: (connection) => ({ args: tomlLines(connection, "=").flatMap((line) => ["-c", line]) }),
};

function tomlLines({ origin, model, contextTokens, outputTokens }: Connection, equals: string): string[] {
  const provider = `model_providers.${PROVIDER}`;
  return Object.entries({
    model,
    model_provider: PROVIDER,
    model_context_window: contextTokens,
    // Codex stops at an overflow, so it has to compact before one.
    model_auto_compact_token_limit: contextTokens - outputTokens,
    // Only OpenAI can run this tool.
    web_search: "disabled",
    [`${provider}.name`]: "Hearthgate",
    [`${provider}.base_url`]: `${origin}/v1`,
    [`${provider}.env_key`]: KEY_VARIABLE,
    [`${provider}.wire_api`]: "responses",
    [`${provider}.stream_idle_timeout_ms`]: TIMEOUT_MS,
  }).map(([name, value]) => name + equals + json(value));
}
