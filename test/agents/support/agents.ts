// How to run each real agent without a terminal, and how its tools read and edit a file.
import { once } from "node:events";
import { createServer } from "node:http";
import { delimiter } from "node:path";
import { onTestFinished } from "vitest";
import { hearthgate } from "../../start/support.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { AGENTS_BIN } from "./install.ts";

const call = (name, args) => ({ name, arguments: args });

/** Nobody is there to ask, so `args` allows edits, as a user's script would. `env` turns the agent's own traffic off. */
export const AGENTS = {
  claude: {
    args: ["--permission-mode", "acceptEdits", "-p"],
    env: { CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1", DISABLE_AUTOUPDATER: "1" },
    read: (file_path) => call("Read", { file_path }),
    edit: (file_path, old_string, new_string) => call("Edit", { file_path, old_string, new_string }),
  },
  codex: {
    // Its own sandbox cannot start inside many containers.
    args: [
      ...["-c", "check_for_update_on_startup=false", "-c", "analytics.enabled=false", "-c", "features.plugins=false"],
      ...["exec", "--skip-git-repo-check", "--sandbox", "danger-full-access"],
    ],
    env: {},
    read: (path) => call("exec_command", { cmd: `cat ${path}`, login: false }),
    edit: (path, from, to) => call("exec_command", { cmd: `sed -i.old 's/${from}/${to}/' ${path}`, login: false }),
  },
  opencode: {
    args: ["run"],
    env: Object.fromEntries(
      ["AUTOUPDATE", "MODELS_FETCH", "LSP_DOWNLOAD", "DEFAULT_PLUGINS"].map((name) => [
        `OPENCODE_DISABLE_${name}`,
        "1",
      ]),
    ),
    read: (filePath) => call("read", { filePath }),
    edit: (filePath, oldString, newString) => call("edit", { filePath, oldString, newString }),
  },
  pi: {
    args: ["-p"],
    env: { PI_OFFLINE: "1", PI_TELEMETRY: "0" },
    read: (path) => call("read", { path }),
    edit: (path, oldText, newText) => call("edit", { path, edits: [{ oldText, newText }] }),
  },
  qwen: {
    args: ["--approval-mode", "auto-edit", "-p"],
    env: { QWEN_USAGE_STATISTICS_ENABLED: "false" },
    read: (file_path) => call("read_file", { file_path }),
    edit: (file_path, old_string, new_string) => call("edit", { file_path, old_string, new_string }),
  },
};

/** Runs an agent through `launch` until it exits, in a home that is thrown away. */
export async function runAgent(name, { url, key }, project, { home = scratchFolder(), args = AGENTS[name].args } = {}) {
  const proxy = await refusingProxy();
  const running = hearthgate(["launch", name, "--url", url, "--", ...args, project.task], {
    cwd: project.folder,
    env: {
      ...AGENTS[name].env,
      ...{ HTTP_PROXY: proxy, HTTPS_PROXY: proxy, NO_PROXY: "127.0.0.1,localhost" },
      PATH: AGENTS_BIN + delimiter + process.env.PATH,
      HOME: home,
      HEARTHGATE_API_KEY: key,
    },
  });
  running.child.stdin.end();
  return { code: await running.exited, output: running.output.slice(-1500) };
}

async function refusingProxy() {
  const server = createServer((_request, response) => response.writeHead(403).end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
