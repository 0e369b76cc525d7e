// Puts one answer through the guard the way the pipeline does: streamed through the gate, then judged whole.
import { expect } from "vitest";
import { CONFIG_DEFAULTS } from "../../../src/config/defaults.ts";
import { createReplyGuard } from "../../../src/guards/tool-calls/index.ts";
import { TOOLS } from "./tools.ts";

export const guardFor = (request = {}, settings = {}) =>
  createReplyGuard(
    { messages: [{ role: "user", content: "Go ahead." }], tools: TOOLS, ...request },
    { ...CONFIG_DEFAULTS.reliability.tool_validation, ...settings },
  );

/** `calls` are pairs of a name and arguments. A string alone stands for `{ text }`. */
export function choiceOf(answer) {
  const {
    text = "",
    reasoning = "",
    calls = [],
    finish,
    ...rest
  } = typeof answer === "string" ? { text: answer } : answer;
  const toolCalls = calls.map(([name, args, id], index) => ({
    id: id ?? `call_${index}`,
    type: "function",
    function: { name, arguments: typeof args === "string" ? args : JSON.stringify(args) },
  }));
  const finishReason = finish ?? (calls.length ? "tool_calls" : "stop");
  return { text, reasoning, toolCalls, finishReason, messageExtra: {}, choiceExtra: {}, ...rest };
}

/** What the gate lets out of a text that arrives in pieces of these sizes, taken by turns. */
export function released(push, text, sizes = [1]) {
  let out = "";
  for (let at = 0, turn = 0; at < text.length; at += sizes[turn++ % sizes.length])
    out += push(text.slice(at, at + sizes[turn % sizes.length]));
  return out;
}

/** The verdict. Fails where the gate let out anything that an accepted answer does not start with. */
export function judge(answer, request, settings, splits = [[1], [5], [Infinity]]) {
  const guard = guardFor(request, settings);
  const choice = choiceOf(answer);
  const verdict = guard.judge(choice);
  for (const sizes of verdict.kind === "accept" ? splits : []) {
    const gate = guard.gate();
    for (const field of ["reasoning", "text"]) {
      const early = released(gate[field], choice[field], sizes);
      if (!verdict.choice[field].startsWith(early))
        expect.fail(
          `In pieces of ${sizes}, ${JSON.stringify(early)} went out of ${JSON.stringify(verdict.choice[field])}`,
        );
    }
  }
  return verdict;
}

/** "retry", or the text and the calls that the client gets. */
export function outcome(answer, request, settings, splits) {
  const verdict = judge(answer, request, settings, splits);
  if (verdict.kind === "reject") return "retry";
  const { text, toolCalls } = verdict.choice;
  return { text, calls: toolCalls.map((call) => [call.function.name, JSON.parse(call.function.arguments)]) };
}

/** "doubt" or "fault" where the answer is asked for again, else "calls" or "text". */
export function kindOf(answer, request) {
  const verdict = judge(answer, request);
  if (verdict.kind === "reject") return verdict.doubt ? "doubt" : "fault";
  return verdict.choice.toolCalls.length ? "calls" : "text";
}

export const untouched = (answer) => ({ kind: "accept", choice: choiceOf(answer), repairs: [] });
