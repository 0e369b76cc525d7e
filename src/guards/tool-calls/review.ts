import type { ToolChoice } from "../../shared/tool-choice.ts";
import { announcement } from "./announcement.ts";
import type { Subject } from "./arguments/conform.ts";
import { type CallContext, checkCall } from "./check-call.ts";
import type { Draft } from "./draft.ts";
import { Doubt, Fault } from "./fault.ts";
import { inventedTurn } from "./invented-turn.ts";
import { recoverCalls } from "./recover-calls.ts";
import { repeatedCall } from "./repeated-call.ts";
import { conformAnswer } from "./structured-output.ts";
import { leakedArgument } from "./text/leaked-argument.ts";
import { CUT_OFF } from "./text/position.ts";
import { answerOf } from "./text/sentences.ts";
import { disobeys, isFunctionCall } from "./tool-choice.ts";

/** What one request expects of a reply. */
export interface Expectations extends CallContext {
  /** Tools are on offer, and `tool_choice` lets the model use them. */
  mayCall: boolean;
  choice: ToolChoice;
  /** Calls of another type than `function` pass unchecked, if a tool of that type is on offer. */
  offersType(type: string): boolean;
  format: Subject | undefined;
  /** The conversation holds a tool's result. */
  isWorking(): boolean;
}

const EMPTY = new Fault("the reply was empty", "Answer, or call a tool, without thinking at length.");
const DROPPED = new Fault(
  "the model server could not read the tool call and dropped it",
  "Send the call again, in exactly the required format and with valid JSON arguments.",
);

/** Repairs the draft in place, or gives the first thing that is wrong with it. */
export function review(draft: Draft, expected: Expectations): Fault | undefined {
  const { mayCall, choice, format, tools, settings, wasShown, questioned } = expected;
  const declined = draft.messageExtra.refusal || draft.finishReason === "content_filter";
  if (declined && !draft.toolCalls.length) return undefined;

  const parsed = draft.toolCalls;
  const inText = mayCall ? recoverCalls(draft, tools, settings.repair, wasShown) : undefined;
  if (inText && !(inText instanceof Doubt)) return inText;
  const leaked = mayCall && parsed.length ? leakedArgument(draft.text, parsed, tools) : undefined;
  const invented = draft.toolCalls.length ? inventedTurn(answerOf(draft.text)) : undefined;
  const fault =
    leaked ?? invented ?? (mayCall ? checkCalls(draft, expected) : undefined) ?? disobeys(draft.toolCalls, choice);
  if (fault) return fault;
  const isNew = (doubt: Doubt | undefined) => doubt && !questioned.has(doubt.topic);
  if (draft.toolCalls.length)
    return [inText, settings.validate_plausibility ? repeatedCall(draft.toolCalls) : undefined].find(isNew);
  if (mayCall && draft.finishReason === "tool_calls") return DROPPED;
  if (mayCall && isEmpty(draft) && !isNew(inText)) return EMPTY;
  if (format) return conformAnswer(draft, format, settings);
  const mayAnnounce = mayCall && settings.validate_plausibility && draft.finishReason === "stop";
  const doubt = inText ?? (mayAnnounce ? announcement(answerOf(draft.text), expected.isWorking()) : undefined);
  return isNew(doubt) ? doubt : undefined;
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
  const onlyThinking = `\n${text.trim()}`.endsWith("\n</think>");
  return !messageExtra.audio && !messageExtra.images && (onlyThinking || !text.trim());
}
