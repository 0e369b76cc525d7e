// The real Ollama and llama-server from PATH, each on a port and in a home folder of its own.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { vi } from "vitest";
import { freePort } from "../../../bench/support/loopback.ts";
import { REPLIES } from "./replies.ts";
import { scriptedModel } from "./scripted-model.ts";
import { GO_TEMPLATE, JINJA_TEMPLATE } from "./templates.ts";

export type OnEnd = (end: () => unknown) => void;

function homeFolder(onEnd: OnEnd): string {
  const home = mkdtempSync(join(tmpdir(), "hearthgate-servers-"));
  onEnd(() => rmSync(home, { recursive: true, force: true, maxRetries: 3 }));
  return home;
}

async function startServer(command: string, args: string[], port: number, env: NodeJS.ProcessEnv, onEnd: OnEnd) {
  const url = `http://127.0.0.1:${port}/v1`;
  let kill = async () => {};
  async function start() {
    const child = spawn(command, args, { cwd: env.HOME, env, detached: true, stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    child.stderr.on("data", (text) => (log = (log + text).slice(-2000)));
    await once(child, "spawn").catch(() => {
      throw new Error(`These tests need \`${command}\` on PATH. Install it, and run them again.`);
    });
    const closed = once(child, "close");
    kill = async () => {
      // The whole group, since Ollama runs each model in a process of its own.
      if (child.stderr.readable) process.kill(-Number(child.pid), "SIGKILL");
      await closed;
    };
    const answers = async () => {
      if (!(await fetch(`${url}/models`).catch(() => {}))?.ok) throw new Error(`${command} did not start:\n${log}`);
    };
    await vi.waitFor(answers, { timeout: 30_000 });
  }
  onEnd(() => kill());
  await start();
  return { url, start, kill: () => kill() };
}

export async function startLlamaServer(onEnd: OnEnd) {
  const [home, port] = [homeFolder(onEnd), await freePort()];
  writeFileSync(join(home, "m.gguf"), scriptedModel({ replies: REPLIES, template: JINJA_TEMPLATE }));
  const args = `--model m.gguf --alias m --jinja --threads 1 --host 127.0.0.1 --port ${port}`.split(" ");
  return startServer("llama-server", args, port, { PATH: process.env.PATH, HOME: home }, onEnd);
}

const TEMPLATE = `TEMPLATE """${GO_TEMPLATE}"""`;
const OLLAMA_MODELS = {
  m: [{}, TEMPLATE],
  plain: [{ architecture: "llama" }, 'TEMPLATE "{{ .Prompt }}"'],
  long: [{ trainedLength: 131_072 }, TEMPLATE],
  coder: [{}, "RENDERER qwen3-coder\nPARSER qwen3-coder"],
  embed: [{ embedding: true }, ""],
} as const;

export async function startOllama(onEnd: OnEnd) {
  const [home, port] = [homeFolder(onEnd), await freePort()];
  const env = { PATH: process.env.PATH, HOME: home, OLLAMA_HOST: `127.0.0.1:${port}`, OLLAMA_NO_CLOUD: "1" };
  const server = await startServer("ollama", ["serve"], port, env, onEnd);
  for (const [name, [options, lines]] of Object.entries(OLLAMA_MODELS)) {
    writeFileSync(join(home, "m.gguf"), scriptedModel({ replies: REPLIES, ...options }));
    writeFileSync(join(home, "Modelfile"), `FROM ./m.gguf\nPARAMETER num_thread 1\n${lines}\n`);
    await promisify(execFile)("ollama", ["create", name], { cwd: home, env });
  }
  return server;
}
