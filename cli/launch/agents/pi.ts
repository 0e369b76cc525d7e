// pi takes settings only from its folder. So it gets a temporary one: links to all that is in the user's folder, and
// copies of the two files that need additions.
import { cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { JsonObject } from "../../../src/shared/json.ts";
import { json } from "../../terminal.ts";
import { hasFlag, mergeSettings, readSettings, writeSettings } from "../settings.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE, PROVIDER, TIMEOUT_MS } from "../types.ts";

const DEFAULT_FOLDER = "~/.pi/agent";
const MAX_KEPT_TOKENS = 20_000;

export const pi: AgentLauncher = {
  title: "pi",
  npmPackage: "@earendil-works/pi-coding-agent",
  minContextTokens: 8000,

  settings: (connection) =>
    Object.fromEntries(
      Object.entries(files(connection)).map(([name, content]) => [`In ${DEFAULT_FOLDER}/${name}`, json(content, 2)]),
    ),

  prepare(connection, { args, env, tempDir }) {
    const userDir = resolve((env.PI_CODING_AGENT_DIR || DEFAULT_FOLDER).replace(/^~(?=\/|$)/, homedir));
    const added = files(connection);
    const sharedEntries = (dir: string) =>
      existsSync(dir) ? readdirSync(dir).filter((name) => !Object.hasOwn(added, name) && !name.endsWith(".lock")) : [];

    const linked = sharedEntries(userDir);
    for (const name of linked) symlinkSync(join(userDir, name), join(tempDir, name));
    for (const [name, content] of Object.entries(added)) {
      const existing = withAbsolutePaths(readSettings(join(userDir, name)), userDir);
      writeSettings(join(tempDir, name), mergeSettings(existing, content));
    }
    return {
      // A project's settings, or a resumed session, would otherwise choose the model.
      args: hasFlag(args, "--model", "--provider") ? [] : ["--provider", PROVIDER, "--model", connection.model],
      env: { PI_CODING_AGENT_DIR: tempDir },
      // What pi created, such as its first session, goes where pi itself would have put it.
      afterExit() {
        for (const name of sharedEntries(tempDir).filter((entry) => !linked.includes(entry))) {
          cpSync(join(tempDir, name), join(userDir, name), { recursive: true, force: false, verbatimSymlinks: true });
        }
      },
    };
  },
};

/** The part of a provider's entry that OpenClaw, which is built on pi, writes in the same way. */
export function piProvider({ origin, model, contextTokens, outputTokens }: Connection) {
  return {
    baseUrl: `${origin}/v1`,
    api: "openai-completions",
    apiKey: `\${${KEY_VARIABLE}}`,
    models: [
      { id: model, name: model, input: ["text", "image"], contextWindow: contextTokens, maxTokens: outputTokens },
    ],
  };
}

function files(connection: Connection): Record<string, JsonObject> {
  const { model, contextTokens, outputTokens } = connection;
  // pi's own figures suit a large context. In 32k, it would keep more than the amount at which it compacts.
  const keepRecentTokens = Math.min(Math.ceil(contextTokens / 4), MAX_KEPT_TOKENS);
  return {
    "models.json": {
      providers: { [PROVIDER]: { ...piProvider(connection), compat: { sendSessionAffinityHeaders: true } } },
    },
    "settings.json": {
      defaultProvider: PROVIDER,
      defaultModel: model,
      httpIdleTimeoutMs: TIMEOUT_MS,
      compaction: { modelOverrides: { [`${PROVIDER}/${model}`]: { reserveTokens: outputTokens, keepRecentTokens } } },
    },
  };
}

/** pi notes a local package by its path from the settings folder. */
function withAbsolutePaths(settings: JsonObject, dir: string): JsonObject {
  return JSON.parse(JSON.stringify(settings), (_name, value: unknown) =>
    typeof value === "string" && value.startsWith("../") ? resolve(dir, value) : value,
  );
}
