import { isFailure } from "./failure.ts";
import { actsInText } from "./text.ts";

const SCHEDULED = /\b(?:heartbeat|scheduled?|cron|wake[- ]?up|periodic|hourly|daily|timer)\b|\b\d\d?:\d\d\b/i;
const REBUKE =
  /\b(?:no tool|not use a tool|(?:must|please) (?:use|call) a tool|not (?:done|finished|complete)|still fail)/i;
const LONGEST_SIGN_OFF = 40;
const READ = 2048;

/**
 * Whether `message` starts the task afresh after a finished answer, as a scheduler does. The same work and the same
 * answer are then right. `afterCalls`: the answer came at the end of a run of tool calls.
 */
export function wakesUp(reply: string, message: string, afterCalls: boolean): boolean {
  const [answer, said] = [reply.trim(), message.slice(0, READ)];
  if (!said || answer.endsWith(":") || actsInText(answer) || isFailure(said, undefined) || REBUKE.test(said))
    return false;
  // "Answer ALL_QUIET if nothing is new."
  const agreed = answer.length <= LONGEST_SIGN_OFF && (/^[A-Z]+_[A-Z_]+$/.test(answer) || said.includes(answer));
  return afterCalls || agreed || SCHEDULED.test(said);
}
