import { json } from "../../terminal.ts";
import { mergeSettings, parseSettings } from "../settings.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE, PROVIDER, TIMEOUT_MS } from "../types.ts";

export const opencode: AgentLauncher = {
  title: "opencode",
  npmPackage: "opencode-ai",
  minContextTokens: 24_000,
  settings: (connection) => ({ "In ~/.config/opencode/opencode.json": json(config(connection), 2) }),

  prepare(connection, { env }) {
    const existing = parseSettings(env.OPENCODE_CONFIG_CONTENT, "OPENCODE_CONFIG_CONTENT");
    return { env: { OPENCODE_CONFIG_CONTENT: json(mergeSettings(existing, config(connection))) } };
  },
};

function config({ origin, model, contextTokens, outputTokens }: Connection) {
  return {
    model: `${PROVIDER}/${model}`,
    // This one writes the titles.
    small_model: `${PROVIDER}/${model}`,
    provider: {
      [PROVIDER]: {
        name: "Hearthgate",
        npm: "@ai-sdk/openai-compatible",
        options: {
          baseURL: `${origin}/v1`,
          apiKey: `{env:${KEY_VARIABLE}}`,
          headerTimeout: TIMEOUT_MS,
          chunkTimeout: TIMEOUT_MS,
        },
        models: {
          [model]: {
            attachment: true,
            modalities: { input: ["text", "image"], output: ["text"] },
            limit: { context: contextTokens, output: outputTokens },
          },
        },
      },
    },
  };
}
