import type { Model, ModelServer } from "../../local-agent/types.ts";
import type { Speed } from "../../src/shared/agent-protocol.ts";

/** How a run can end, and the words for it. */
export const OUTCOMES = {
  passed: "passed",
  wrong: "wrong result",
  bad_call: "broken call",
  loop: "did not stop",
  runaway: "reply too long",
  context_overflow: "context too small",
  no_tools: "cannot call tools",
  timeout: "timed out",
  server_error: "server failed",
};

export type TaskOutcome = keyof typeof OUTCOMES;

/** One task, done one way. */
export interface TaskRun {
  outcome: TaskOutcome;
  /** The server's or the gateway's own words. They may hold a path. */
  message?: string;
  ms: number;
  turns: number;
  calls: number;
  repairedCalls: number;
  /** The gateway's names for the repairs that it made. */
  repairs: string[];
  retries: number;
  outputTokens: number;
}

export interface TaskResult {
  id: string;
  bare: TaskRun;
  guarded: TaskRun;
}

export interface Candidate {
  model: Model;
  server: ModelServer;
}

export interface ModelResult extends Candidate {
  /** `stopped`: by the user. An outcome: the reason why the remaining tasks were not run. */
  status: "not_started" | "running" | "stopped" | "complete" | TaskOutcome;
  message?: string;
  serverVersion?: string;
  quantization?: string;
  speed: Speed;
  tasks: TaskResult[];
}

export const sum = <T>(items: T[], value: (item: T) => number) => items.reduce((total, item) => total + value(item), 0);

export function totals({ tasks }: Pick<ModelResult, "tasks">) {
  const passed = tasks.filter(({ guarded }) => guarded.outcome === "passed");
  return {
    bare: tasks.filter(({ bare }) => bare.outcome === "passed").length,
    guarded: passed.length,
    repairedCalls: sum(tasks, ({ guarded }) => guarded.repairedCalls),
    retries: sum(tasks, ({ guarded }) => guarded.retries),
    /** Only passed tasks count, since a model can fail very fast. */
    taskMs: passed.length > 0 ? sum(passed, ({ guarded }) => guarded.ms) / passed.length : undefined,
  };
}
