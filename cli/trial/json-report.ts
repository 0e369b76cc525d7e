// The report that people share. It holds no free text from a model or a server, and nothing that names the user.
import { arch, cpus, homedir, platform, release, totalmem } from "node:os";
import { basename } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { SECOND } from "../../src/shared/time.ts";
import { SAMPLING } from "./ask.ts";
import { chooseChain } from "./chain.ts";
import { type ModelResult, type TaskRun, totals } from "./results.ts";
import { MAX_TURNS } from "./run-task.ts";
import { TASKS, TASKS_VERSION } from "./tasks/index.ts";

const FORMAT_VERSION = 1;
const FILE_PATH = /^[/~.]|\\|^(?!hf\.co\/).*\/.*\/|\.gguf$/i;

const seconds = (ms: number) => Math.round(ms) / SECOND;

export function jsonReport(results: ModelResult[], stopped: boolean, replyLimitMs: number) {
  const processors = cpus();
  return {
    format_version: FORMAT_VERSION,
    tasks_version: TASKS_VERSION,
    hearthgate_version: manifest.version,
    date: new Date().toISOString().slice(0, 10),
    stopped,
    machine: {
      chip: processors[0]?.model.trim() ?? null,
      cores: processors.length,
      memory_bytes: totalmem(),
      platform: platform(),
      // What follows the numbers can name whoever built the kernel.
      kernel_version: /^[\d.]+/.exec(release())?.[0] ?? null,
      arch: arch(),
    },
    settings: { tasks: TASKS.length, ...SAMPLING, max_turns: MAX_TURNS, reply_limit_seconds: seconds(replyLimitMs) },
    models: results.map(modelJson),
    chain: chooseChain(results).map(({ model }) => publicName(model.id)),
  };
}

function modelJson(result: ModelResult) {
  const { model, server, speed } = result;
  const { bare, guarded, repairedCalls, retries, taskMs } = totals(result);
  return {
    name: publicName(model.id),
    server: { kind: server.kind, version: result.serverVersion ?? null },
    size_bytes: model.sizeBytes ?? null,
    quantization: result.quantization ?? null,
    context_length: model.contextLength ?? null,
    status: result.status,
    passed: { bare, guarded },
    repaired_calls: repairedCalls,
    retries,
    speed: {
      prompt_tokens_per_second: speed.prompt ?? null,
      output_tokens_per_second: speed.output ?? null,
      seconds_per_task: taskMs === undefined ? null : seconds(taskMs),
    },
    tasks: result.tasks.map((task) => ({ id: task.id, bare: runJson(task.bare), guarded: runJson(task.guarded) })),
  };
}

function runJson({ outcome, ms, turns, calls, repairedCalls, repairs, retries, outputTokens }: TaskRun) {
  const counts = { turns, calls, repaired_calls: repairedCalls, repairs, retries, output_tokens: outputTokens };
  return { outcome, seconds: seconds(ms), ...counts };
}

/** llama.cpp and mlx_lm may name a model by its path, and people publish models under their own name. */
export function publicName(id: string, user = basename(homedir())): string {
  const parts = id.split(/[/\\]/).filter(Boolean);
  // In Hugging Face's cache, the last folder is only a hash.
  const cached =
    parts.at(-2) === "snapshots" &&
    parts
      .at(-3)
      ?.replace(/^models--/, "")
      .replace("--", "/");
  const name = cached || (FILE_PATH.test(id) ? (parts.at(-1) ?? "") : id);
  const literal = user.replace(/[^a-z\d]/gi, ".");
  return user ? name.replace(new RegExp(`(?<![a-z\\d])${literal}(?![a-z\\d])`, "gi"), "user") : name;
}
