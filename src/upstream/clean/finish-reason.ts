import { own } from "../../shared/json.ts";

const FINISH_REASONS: Record<string, string> = {
  length: "length",
  max_tokens: "length",
  model_length: "length",
  model_context_window_exceeded: "length",
  tool_calls: "tool_calls",
  tool_use: "tool_calls",
  function_call: "tool_calls",
  content_filter: "content_filter",
};

/** Servers have many words for a good end, such as `eos` and `end_turn`, so it is the bad ends that are listed. */
const BROKEN = /abort|cancel|interrupt|preempt|unload|error|fail|time_?d?_?out|insufficient|malformed|repetition/i;

/** The OpenAI name of a finish reason other than `stop`. */
export const knownFinishReason = (reason: string): string | undefined => own(FINISH_REASONS, reason.toLowerCase());

/** Whether the server, and not the model or a limit, ended the reply. */
export const isBrokenFinish = (reason: string): boolean => BROKEN.test(reason);
