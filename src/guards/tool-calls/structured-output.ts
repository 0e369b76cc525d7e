import type { ChatRequest } from "../../shared/chat.ts";
import { tryParse } from "../../shared/json.ts";
import { conform, type Subject } from "./arguments/conform.ts";
import type { Draft } from "./draft.ts";
import { Fault } from "./fault.ts";
import { createValidator } from "./schema/validator.ts";
import type { ValidationSettings } from "./settings.ts";

const THOUGHT_END = /<\/think>/;

/** What `response_format` asks of the text, if it asks for JSON. */
export function readFormat(
  { response_format: format }: ChatRequest,
  warn: (warning: string) => void,
): Subject | undefined {
  if (format?.type !== "json_object" && format?.type !== "json_schema") return undefined;
  const schema = format.type === "json_object" ? { type: "object" } : (format.json_schema?.schema ?? true);
  const validate = createValidator(schema, (warning) =>
    warn(`The response schema was checked only in part: ${warning}.`),
  );
  return { title: "the answer", schema, validate };
}

/** Makes the draft's text the JSON that was asked for, or tells why it cannot be. */
export function conformAnswer(draft: Draft, format: Subject, settings: ValidationSettings): Fault | undefined {
  if (draft.finishReason === "length")
    return new Fault("the JSON answer was cut off", "Write a shorter answer that is complete.");
  const unwrap = settings.repair && tryParse(draft.text) === undefined;
  const { thought, json, repairs } = unwrap ? unwrapped(draft.text) : { thought: "", json: draft.text, repairs: [] };
  const answer = conform(json, format, settings);
  if (answer instanceof Fault) return answer;
  if (answer.value === undefined) return undefined;
  draft.text = answer.json;
  draft.reasoning += thought;
  draft.repairs.push(...repairs, ...answer.repairs);
  return undefined;
}

/** Takes off the thinking and the introduction that come before the JSON. */
function unwrapped(text: string): { thought: string; json: string; repairs: string[] } {
  const repairs: string[] = [];
  const end = /^\s*[{[`]/.test(text) ? null : THOUGHT_END.exec(text);
  const thought = text.slice(0, end?.index ?? 0).trim();
  if (end) repairs.push("leaked_reasoning");
  const answer = text.slice(end ? end.index + end[0].length : 0).trim();
  const start = answer.search(/```|[{[]/);
  // Only after a sentence, a colon or a line break: "I cannot fill in {}" is no answer.
  const introduced = start > 0 && /[.!:\n]/.test(answer.slice(Math.max(0, start - 2), start)) && !/^["'<]/.test(answer);
  if (introduced) repairs.push("leading_text");
  return { thought, json: introduced ? answer.slice(start) : answer, repairs };
}
