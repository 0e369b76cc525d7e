// One model's trial: each task through a gateway that has no other tier, and then bare.
import type { Agent } from "../../local-agent/index.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { newSecret } from "../secrets.ts";
import type { TrialEndpoint } from "./ask.ts";
import { askForSample, speedOf, warmUp } from "./measure.ts";
import type { ProgressDisplay } from "./progress.ts";
import type { ModelResult, TaskOutcome, TaskResult } from "./results.ts";
import { runTask } from "./run-task.ts";
import type { Stop } from "./stop-signal.ts";
import { TASKS } from "./tasks/index.ts";

/** These say nothing about skill. After this many tasks in a row that end so both ways, the model is given up. */
const NO_ANSWER: TaskOutcome[] = ["timeout", "server_error", "no_tools"];
const GIVE_UP_AFTER = 2;
const TIER = "trial";

export interface Setup {
  /** A local agent that knows only this model's server. */
  agent: Agent;
  agentSecret: string;
  bundle: string;
  replyLimitMs: number;
  stop: Stop;
  progress: ProgressDisplay;
}

/** Fills in `result` as it goes, so that what is done outlasts a stop. */
export async function tryModel(result: ModelResult, setup: Setup): Promise<void> {
  const { agent, agentSecret, replyLimitMs, stop, progress } = setup;
  const limits = { replyLimitMs, stop: stop.signal };
  const bare: TrialEndpoint = { url: agent.url, key: agentSecret, model: result.model.id, ...limits };

  progress.show("loading");
  // Other failures than a timeout may pass, and the tasks will show whether they do.
  const { failure } = await warmUp(bare);
  if (failure?.outcome === "timeout") return giveUp(result, failure);
  progress.show("measuring its speed");
  const sample = await askForSample(bare);
  if (sample.failure?.outcome === "timeout") return giveUp(result, sample.failure);
  result.speed = speedOf(sample);

  const key = newSecret();
  const gateway = await startGateway(result.model.id, key, setup);
  const guarded: TrialEndpoint = { url: gateway.url, key, model: TIER, ...limits };
  try {
    for (const task of TASKS) {
      const run = (way: string, endpoint: TrialEndpoint) => {
        progress.show(`${task.id}, ${way}`);
        return runTask(task, endpoint);
      };
      // The second run finds its prompts in the server's cache, and the chain is ordered by the guarded run's time.
      const done = { id: task.id, guarded: await run("guarded", guarded), bare: await run("bare", bare) };
      result.tasks.push(done);
      // A load can show that less context fits in memory than was planned.
      result.model = agent.servers()[0]?.models.find(({ id }) => id === bare.model) ?? result.model;
      progress.finished(done);
      if (result.tasks.length < TASKS.length && givesNoAnswers(result.tasks)) return giveUp(result, done.bare);
    }
    result.status = "complete";
  } finally {
    await gateway.stop();
  }
}

function givesNoAnswers(tasks: TaskResult[]): boolean {
  const runs = tasks.slice(-GIVE_UP_AFTER).flatMap(({ bare, guarded }) => [bare, guarded]);
  return tasks.length >= GIVE_UP_AFTER && runs.every(({ outcome }) => NO_ANSWER.includes(outcome));
}

function giveUp(result: ModelResult, { outcome, message }: { outcome: TaskOutcome; message?: string }): void {
  result.status = outcome;
  result.message = message;
}

async function startGateway(model: string, key: string, { agent, agentSecret, bundle, stop }: Setup) {
  // Miniflare is slow to load, and a message about a missing model should not wait for it.
  const { startRuntime } = await import("../runtime.ts");
  const starting = startRuntime({
    bundle,
    config: resolveConfig({
      providers: { mac: { type: "agent", base_url: `${agent.url}/v1` } },
      tiers: { [TIER]: { provider: "mac", model } },
      // With these on, one task's failures, or a large model's use of memory, would decide the next task.
      reliability: { circuit_breaker: { enabled: false }, memory_pressure: { enabled: false } },
    }),
    secrets: { HEARTHGATE_API_KEY: key, HEARTHGATE_AGENT_SECRET: agentSecret },
    port: 0,
    onLog: () => {},
  });
  stop.takeOver();
  return starting;
}
