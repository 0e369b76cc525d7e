import type { Subject } from "./arguments/conform.ts";
import { type CallContext, checkCall } from "./check-call.ts";
import { END_TOKENS } from "./dialects/index.ts";
import type { Draft } from "./draft.ts";
import { recoverCalls } from "./recover-calls.ts";
import type { WasShown } from "./shown.ts";
import { conformAnswer } from "./structured-output.ts";
import { CUT_OFF } from "./text/weigh.ts";
import { disobeys, isFunctionCall, type ToolChoice } from "./tool-choice.ts";
import { Fault } from "./wording.ts";

/** What one request expects of a reply. */
export interface Expectations extends CallContext {
  /** Tools are on offer, and `tool_choice` lets the model use them. */
  mayCall: boolean;
  choice: ToolChoice;
  /** Calls of another type than `function` pass unchecked, if a tool of that type is on offer. */
  offersType(type: string): boolean;
  format: Subject | undefined;
  wasShown: WasShown;
}

const EMPTY = new Fault("the reply was empty", "Answer, or call a tool, without thinking at length.");
const DROPPED = new Fault(
  "the model server could not read the tool call and dropped it",
  "Send the call again, in exactly the required format and with valid JSON arguments.",
);

/** Repairs the draft in place, or gives the first thing that is wrong with it. */
export function review(draft: Draft, expected: Expectations): Fault | undefined {
  const { mayCall, choice, format, tools, settings, wasShown } = expected;
  const declined = draft.messageExtra.refusal || draft.finishReason === "content_filter";
  if (declined && !draft.toolCalls.length) return undefined;

  const fault = mayCall
    ? (recoverCalls(draft, tools, settings.repair, wasShown) ?? checkCalls(draft, expected))
    : undefined;
  if (fault) return fault;
  const disobedience = disobeys(draft.toolCalls, choice);
  if (disobedience || draft.toolCalls.length) return disobedience;
  if (mayCall && draft.finishReason === "tool_calls") return DROPPED;
  if (mayCall && isEmpty(draft)) return EMPTY;
  return format && conformAnswer(draft, format, settings);
}

function checkCalls(draft: Draft, context: Expectations): Fault | undefined {
  // Even a call that parses is not trusted: some servers close up what was cut, and later calls may be missing.
  if (draft.toolCalls.length && draft.finishReason === "length") return CUT_OFF;
  const results = draft.toolCalls.map((call) =>
    isFunctionCall(call) || !context.offersType(call.type) ? checkCall(call, context) : { call, repairs: [] },
  );
  draft.toolCalls = [];
  for (const result of results) {
    if (result instanceof Fault) return result;
    draft.toolCalls.push(result.call);
    draft.repairs.push(...result.repairs);
  }
  return undefined;
}

function isEmpty({ text, messageExtra }: Draft): boolean {
  if (messageExtra.audio || messageExtra.images) return false;
  const answer = text.trim();
  if (!answer.startsWith("<think>")) return ["", "</think>", ...END_TOKENS].includes(answer);
  const thoughtEnd = answer.indexOf("</think>");
  return thoughtEnd < 0 || thoughtEnd + "</think>".length === answer.length;
}
