import { join } from "node:path";
import { json } from "../../terminal.ts";
import { hasFlag, mergeSettings, readSettings, writeSettings } from "../settings.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE, TIMEOUT_MS } from "../types.ts";

const SYSTEM_SETTINGS =
  process.platform === "darwin"
    ? "/Library/Application Support/QwenCode/settings.json"
    : "/etc/qwen-code/settings.json";

/** Asks first. Left alone, Qwen Code lets the model judge which of its own commands are safe. */
const APPROVAL_MODE = "default";

export const qwen: AgentLauncher = {
  title: "Qwen Code",
  npmPackage: "@qwen-code/qwen-code",
  minContextTokens: 64_000,

  settings: (connection) => ({
    "In ~/.qwen/settings.json": json({ ...config(connection), tools: { approvalMode: APPROVAL_MODE } }, 2),
  }),

  prepare(connection, { key, args, env, tempDir }) {
    // Only the system's settings rank above the user's. An administrator's rules in that file are carried over.
    const path = join(tempDir, "settings.json");
    const systemPath = env.QWEN_CODE_SYSTEM_SETTINGS_PATH || SYSTEM_SETTINGS;
    writeSettings(path, mergeSettings(readSettings(systemPath), config(connection)));
    return {
      args: hasFlag(args, "--approval-mode", "--yolo", "-y") ? [] : ["--approval-mode", APPROVAL_MODE],
      env: {
        QWEN_CODE_SYSTEM_SETTINGS_PATH: path,
        // Qwen Code looks for its system defaults beside the system's settings.
        QWEN_CODE_SYSTEM_DEFAULTS_PATH:
          env.QWEN_CODE_SYSTEM_DEFAULTS_PATH || join(systemPath, "../system-defaults.json"),
        OPENAI_BASE_URL: `${connection.origin}/v1`,
        OPENAI_API_KEY: key,
        OPENAI_MODEL: connection.model,
      },
    };
  },
};

function config({ origin, model, contextTokens, outputTokens }: Connection) {
  const generationConfig = {
    contextWindowSize: contextTokens,
    modalities: { image: true },
    samplingParams: { max_tokens: outputTokens },
    timeout: TIMEOUT_MS,
    streamIdleTimeoutMs: TIMEOUT_MS,
    // biome-ignore lint/suspicious/noTemplateCurlyInString: Qwen Code fills it in.
    customHeaders: { "X-Session-Id": "${session_id}" },
  };
  return {
    security: { auth: { selectedType: "openai" } },
    model: { name: model },
    modelProviders: { openai: [{ id: model, baseUrl: `${origin}/v1`, envKey: KEY_VARIABLE, generationConfig }] },
    outboundCorrelation: { allowDynamicHeaderValues: true },
    env: { QWEN_STREAM_MAX_LIFETIME_MS: String(2 * TIMEOUT_MS) },
  };
}
