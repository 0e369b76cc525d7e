// Adapts an error to the coding agent that gets it, so that the agent stops at a limit and says why.
import type { CodingAgent } from "../shared/coding-agents.ts";
import { GatewayError } from "../shared/errors.ts";
import { SECOND } from "../shared/time.ts";

/** Several agents wait out any Retry-After, and show nothing while they do. */
const LONGEST_SILENT_WAIT_SECONDS = 60;

export function errorForAgent(error: GatewayError, agent: CodingAgent | undefined): GatewayError {
  const { type, message, details } = error;
  const { retryAfter = 0, ...rest } = details;
  if (!agent || retryAfter <= LONGEST_SILENT_WAIT_SECONDS) return error;
  if (type !== "budget_exceeded" && type !== "rate_limited") return new GatewayError(type, message, rest);
  // These words make pi and Qwen Code stop and show the message.
  const resetsAt = new Date(Date.now() + retryAfter * SECOND).toISOString();
  return new GatewayError(type, `Quota exceeded. ${message} It will reset at ${resetsAt}.`, {
    ...rest,
    ...agent.atLimit,
  });
}
