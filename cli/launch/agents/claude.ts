import { commandLine } from "../../host/programs.ts";
import { hasFlag } from "../settings.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE, TIMEOUT_MS } from "../types.ts";

/** Asks first. Left alone, Claude Code starts in a mode that needs a check which only Anthropic's API makes. */
const PERMISSION_MODE = ["--permission-mode", "default"];

/** Each of these would send the conversation elsewhere, or send another service's key to the gateway. */
const OTHER_PROVIDERS =
  /^(ANTHROPIC_API_KEY|CLAUDE_CODE_OAUTH_TOKEN|CLAUDE_CODE_USE_(BEDROCK|VERTEX|FOUNDRY|MANTLE|GATEWAY|ANTHROPIC_\w+))$/;

export const claude: AgentLauncher = {
  title: "Claude Code",
  npmPackage: "@anthropic-ai/claude-code",
  minContextTokens: 64_000,

  settings: (connection) => ({
    "In a shell": [
      `export ANTHROPIC_AUTH_TOKEN="$${KEY_VARIABLE}"`,
      ...Object.entries(variables(connection)).map(([name, value]) => `export ${name}=${commandLine([value])}`),
      commandLine(["claude", ...PERMISSION_MODE]),
    ].join("\n"),
  }),

  prepare(connection, { key, args, env }) {
    const removed = Object.keys(env).filter((name) => OTHER_PROVIDERS.test(name));
    return {
      args: hasFlag(args, "--permission-mode", "--dangerously-skip-permissions") ? [] : PERMISSION_MODE,
      env: {
        ...Object.fromEntries(removed.map((name) => [name, undefined])),
        ...variables(connection),
        ANTHROPIC_AUTH_TOKEN: key,
        // Otherwise an address or a key in the user's settings.json wins over these.
        CLAUDE_CODE_PROVIDER_MANAGED_BY_HOST: "1",
      },
    };
  },
};

function variables({ origin, model, contextTokens, outputTokens }: Connection): Record<string, string> {
  return {
    ANTHROPIC_BASE_URL: origin,
    ANTHROPIC_MODEL: model,
    ANTHROPIC_DEFAULT_OPUS_MODEL: model,
    ANTHROPIC_DEFAULT_SONNET_MODEL: model,
    ANTHROPIC_DEFAULT_HAIKU_MODEL: model,
    CLAUDE_CODE_SUBAGENT_MODEL: model,
    CLAUDE_CODE_MAX_CONTEXT_TOKENS: String(contextTokens),
    // It keeps 13,000 more tokens free by itself.
    CLAUDE_CODE_MAX_OUTPUT_TOKENS: String(Math.min(outputTokens, Math.ceil(contextTokens / 8))),
    // That line opens the prompt and differs between conversations, so the local server could not reuse its cache.
    CLAUDE_CODE_ATTRIBUTION_HEADER: "0",
    // These headers tell the gateway which requests are only for a title or a summary.
    CLAUDE_CODE_GATEWAY_HINT_HEADERS: "1",
    API_TIMEOUT_MS: String(TIMEOUT_MS),
    CLAUDE_STREAM_IDLE_TIMEOUT_MS: String(TIMEOUT_MS),
  };
}
