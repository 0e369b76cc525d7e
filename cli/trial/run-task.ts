// The agent's loop: ask the model, answer its calls, and ask again until it has no more.
import { Ajv } from "ajv";
import type { Message, ToolCall } from "../../src/shared/chat.ts";
import { isObject, type JsonObject, tryParse } from "../../src/shared/json.ts";
import { askModel, type TrialEndpoint, type TrialReply } from "./ask.ts";
import { sum, type TaskOutcome, type TaskRun } from "./results.ts";
import { SYSTEM_PROMPT } from "./tasks/index.ts";
import type { SimulatedTool, Task } from "./tasks/task.ts";

export const MAX_TURNS = 16;
/** Of one call with one result. The guards step in sooner. More would only cost time, and fill the context. */
const MAX_REPEATS = 4;

const ajv = new Ajv({ allErrors: true });

export async function runTask(task: Task, endpoint: TrialEndpoint): Promise<TaskRun> {
  const simulation = task.start();
  const tools = simulation.tools.map(({ run: _, ...definition }) => ({ type: "function", function: definition }));
  const messages: Message[] = [
    { role: "system", content: SYSTEM_PROMPT },
    { role: "user", content: task.prompt },
  ];
  const start = performance.now();
  const replies: TrialReply[] = [];
  const steps: string[] = [];
  const end = (outcome: TaskOutcome, message?: string): TaskRun => ({
    outcome,
    message,
    ms: performance.now() - start,
    ...countsOf(replies),
  });

  while (replies.length < MAX_TURNS) {
    const reply = await askModel(endpoint, { messages, tools }, { "x-session-id": task.id });
    replies.push(reply);
    const { failure, finishReason, text, calls } = reply;
    if (failure) return end(failure.outcome, failure.message);
    if (calls.length === 0) {
      if (finishReason === "length") return end("runaway");
      return end(simulation.passed(text.content ?? "", countsOf(replies).calls) ? "passed" : "wrong");
    }
    // Servers refuse a history that holds such a call, so the model cannot be told about it.
    if (!calls.every(argumentsOf)) return end("bad_call");
    for (const call of calls) call.id ||= `call_${replies.length}_${calls.indexOf(call)}`;
    messages.push({ role: "assistant", content: "", ...text, tool_calls: calls });
    for (const call of calls) {
      const content = callTool(simulation.tools, call.function.name, argumentsOf(call));
      messages.push({ role: "tool", tool_call_id: call.id, content });
      const step = JSON.stringify([call.function, content]);
      steps.push(step);
      if (steps.filter((each) => each === step).length > MAX_REPEATS) return end("loop");
    }
  }
  return end("loop");
}

/** The result, as the model sees it. Like a real agent, it answers a wrong name or wrong arguments with an error. */
export function callTool(tools: SimulatedTool[], name: string, args: unknown): string {
  const tool = tools.find((each) => each.name === name);
  if (!tool) return `Error: there is no tool ${name}.`;
  if (!ajv.validate(tool.parameters, args)) return `Error: ${ajv.errorsText(ajv.errors, { dataVar: "arguments" })}.`;
  const result = tool.run(args as never);
  return typeof result === "string" ? result : JSON.stringify(result);
}

function argumentsOf(call: ToolCall): JsonObject | undefined {
  const parsed = tryParse(call.function.arguments.trim() || "{}");
  return isObject(parsed) ? parsed : undefined;
}

function countsOf(replies: TrialReply[]) {
  const repaired = replies.filter(({ gateway }) => gateway?.repairs?.length);
  return {
    turns: replies.length,
    calls: sum(replies, ({ calls }) => calls.length),
    repairedCalls: sum(repaired, ({ calls }) => calls.length),
    repairs: [...new Set(repaired.flatMap(({ gateway }) => gateway?.repairs ?? []))],
    retries: sum(replies, ({ gateway }) => Math.max(0, (gateway?.attempts?.length ?? 0) - 1)),
    outputTokens: sum(replies, ({ outputTokens }) => outputTokens),
  };
}
