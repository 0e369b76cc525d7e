import { setTimeout as sleep } from "node:timers/promises";
import type { Agent } from "../../local-agent/index.ts";
import type { ModelServer } from "../../local-agent/types.ts";
import { MINUTE } from "../../src/shared/time.ts";
import { workerBundle } from "../assets.ts";
import { startLocalAgent } from "../local-agent.ts";
import { newSecret, readSecrets, type Secrets } from "../secrets.ts";
import { guardWorkerd } from "../start/workerd-guard.ts";
import { json } from "../terminal.ts";
import { candidatesIn, discover } from "./candidates.ts";
import { jsonReport } from "./json-report.ts";
import { describeModel } from "./measure.ts";
import { ProgressDisplay } from "./progress.ts";
import type { ModelResult } from "./results.ts";
import { stopOnSignals } from "./stop-signal.ts";
import { TASKS } from "./tasks/index.ts";
import { textReport } from "./text-report.ts";
import { type Setup, tryModel } from "./try-model.ts";

export interface TrialOptions {
  model?: string;
  json?: boolean;
}

/** Enough for a slow Mac to load a large model, or to read the longest task. */
const REPLY_LIMIT_MS = 3 * MINUTE;
/** Ctrl-C also ends the bundler and workerd, and their errors can arrive before the signal. */
const SIGNAL_DELAY_MS = 100;

export async function runTrial(options: TrialOptions, replyLimitMs = REPLY_LIMIT_MS): Promise<void> {
  const stop = stopOnSignals();
  // A reader that has gone, as after `| head`, is no reason to crash.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  const results: ModelResult[] = [];
  const progress = new ProgressDisplay(results);
  const log = (line: string) => progress.log(line);
  try {
    const secrets = readSecrets();
    const candidates = candidatesIn(await discover(secrets, log, stop.signal), options.model, log);
    for (const candidate of candidates) {
      const status = candidate.model.supports?.tools === false ? "no_tools" : "not_started";
      results.push({ ...candidate, ...(await describeModel(candidate, secrets)), status, speed: {}, tasks: [] });
    }
    log(`Each model gets ${TASKS.length} tasks, guarded and bare. Ctrl-C stops and reports.`);
    await tryModels(results, secrets, { bundle: await workerBundle(), replyLimitMs, stop, progress });
  } catch (error) {
    await sleep(SIGNAL_DELAY_MS);
    if (!stop.signal.aborted) throw error;
  } finally {
    progress.end();
  }
  const stopped = stop.signal.aborted;
  console.log(options.json ? json(jsonReport(results, stopped, replyLimitMs), 2) : textReport(results, stopped));
}

async function tryModels(results: ModelResult[], secrets: Secrets, setup: Omit<Setup, "agent" | "agentSecret">) {
  const agentSecret = newSecret();
  // One for each server. An agent that knew them all would send a name on to LiteLLM once its own server went away.
  const agents = new Map<ModelServer, Agent>();
  const startAgent = ({ kind, url }: ModelServer) =>
    startLocalAgent(
      { ...secrets, HEARTHGATE_AGENT_SECRET: agentSecret },
      { port: 0, upstreams: [`${kind}=${url}`], log: () => {} },
    );
  guardWorkerd();
  try {
    const waiting = results.filter(({ status }) => status === "not_started");
    for (const [index, result] of waiting.entries()) {
      const { model, server } = result;
      const agent = agents.get(server) ?? (await startAgent(server));
      agents.set(server, agent);
      setup.stop.signal.throwIfAborted();
      setup.progress.log(`Model ${index + 1} of ${waiting.length}: ${model.id}`);
      result.status = "running";
      await tryModel(result, { ...setup, agent, agentSecret });
    }
  } finally {
    for (const result of results) if (result.status === "running") result.status = "stopped";
    await Promise.all([...agents.values()].map((agent) => agent.stop()));
  }
}
