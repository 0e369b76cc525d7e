// The error that tells a client why no tier answered, and what to do about it.
import type { Config } from "../config/types.ts";
import { isRuledOutByConfig, isUnfit } from "../shared/attempts.ts";
import { GatewayError } from "../shared/errors.ts";
import { SECOND } from "../shared/time.ts";
import { type AttemptFailure, failureOf, type GuardCategory, type Needs, type Rejected, type Run } from "./attempt.ts";
import { attemptLog, type LogEntry, lastLike } from "./attempt-log.ts";

/** No model was available. The request itself is valid, so `fallback_reply` may be sent. */
export class OutOfTiers extends GatewayError {}

const LOOP_RETRY_AFTER = 5;
const LISTED_TIERS = 8;
/** opencode and pi send a broken stream's request again only if its message has certain words. */
const BROKEN_STREAM = "Server error: the reply is incomplete";
const PASSING = new Set<unknown>(["rate_limited", "server_error", "timeout", "circuit_open"]);

const GUARD_ADVICE: Record<GuardCategory, string> = {
  tool_validation_failure: "No tool ran. Make the next step simpler, or ask for a stronger model.",
  loop_detected: "Do not repeat it: take a different approach, or send a new instruction.",
  runaway_output: "Ask for a smaller step, or for a stronger model.",
};

export function noAnswer(config: Config, run: Run, needs: Needs): GatewayError {
  const log = attemptLog(config, run);
  const retryAfter = run.attempts.at(-1)?.admission.retryAfter;
  // How each tier ended. One that is switched off or has no key says nothing about the request.
  const all = [...new Map(log.map((entry) => [entry.attempt.tier, entry])).values()];
  const ends = all.filter(({ attempt }) => !isRuledOutByConfig(attempt));
  const lastCall = log.findLast(({ failure, attempt }) => failure && !isUnfit(attempt.cause))?.failure;
  if (isTooLong(ends)) return tooLong(run, needs);
  if (lastCall?.kind === "rejected") return guardError(lastCall);

  const reasons = reasonsOf(all);
  const refusal = ends.findLast(({ attempt }) => attempt.cause !== "context");
  if (refusal && ends.every(blamesRequest)) {
    const words = (refusal.failure?.kind === "failed" && refusal.failure.message) || refusal.attempt.reason;
    return new GatewayError("invalid_request_error", `Correct the request, which no tier accepts: ${words}`);
  }
  if (ends.length === 0 && !needs.needsTools && all.some(({ attempt }) => attempt.cause === "capability")) {
    return new GatewayError("invalid_request_error", `Correct the request, which no tier accepts${reasons}.`);
  }
  const limited = log.findLast(
    ({ attempt }) => attempt.category === "rate_limited" && lastLike(attempt, log) === attempt,
  );
  if (limited) {
    const told = limited.failure?.kind === "failed" ? limited.failure.retryAfterMs : undefined;
    const seconds = Math.max(1, Math.ceil(retryAfter ?? (told ?? 0) / SECOND));
    const message = `Every tier is busy or unavailable${reasons}. Try again in ${seconds} s.`;
    return new OutOfTiers("rate_limited", message, { retryAfter: seconds });
  }
  if (ends.some(({ attempt }) => attempt.category === "budget_exceeded")) {
    const message = `No tier can answer within the budget${reasons}. Wait, or ask the gateway's owner to raise it.`;
    return new GatewayError("budget_exceeded", message, { retryAfter });
  }
  if (lastCall?.category === "timeout") {
    return new OutOfTiers("timeout", `No tier answered in time${reasons}. Ask for less, or try again later.`);
  }
  const message = `No tier could answer${reasons}. Try again later; the gateway's owner can run \`hearthgate doctor\`.`;
  return new OutOfTiers("no_tier_available", message, { retryAfter });
}

/** An answer went wrong after some of its text had gone out. */
export function interrupted(failure: AttemptFailure, run: Run, needs: Needs): GatewayError {
  if (failure.category === "context_overflow") return tooLong(run, needs);
  if (failure.kind === "rejected") return guardError(failure, `${BROKEN_STREAM}. `);
  const message = `${BROKEN_STREAM}: ${failure.reason}. Discard it, and send the request again.`;
  return new GatewayError(failure.category === "timeout" ? "timeout" : "no_tier_available", message);
}

function guardError({ category, reason }: Rejected, prefix = ""): GatewayError {
  const what = category === "tool_validation_failure" ? `No model gave a valid reply: ${reason}.` : reason;
  const retryAfter = category === "loop_detected" ? LOOP_RETRY_AFTER : undefined;
  return new GatewayError(category, `${prefix}${what} ${GUARD_ADVICE[category]}`, { retryAfter });
}

/** True if only a shorter request can be served: it is too long for some tier, and no cloud tier can take it soon. */
function isTooLong(ends: LogEntry[]): boolean {
  const hopeless = ({ attempt: { cause, cloud, category, outcome } }: LogEntry) =>
    isUnfit(cause) || (cloud && outcome !== "rejected" && !PASSING.has(category));
  return ends.some(({ attempt }) => attempt.cause === "context") && ends.every(hopeless);
}

/** Agents look for these words to know that they should compact their history, and some read the two numbers. */
function tooLong({ attempts }: Run, needs: Needs): GatewayError {
  let [prompt, context] = [needs.promptTokens, 0];
  for (const attempt of attempts) {
    const failure = failureOf(attempt);
    const { promptTokens = 0, contextTokens = 0 } = (failure?.kind === "failed" && failure.overflow) || {};
    prompt = Math.max(prompt, promptTokens);
    context = Math.max(context, contextTokens, attempt.admission.largestContext ?? 0);
  }
  const sizes = context && prompt > context ? `: ${prompt} tokens > ${context} maximum` : "";
  const message = `The prompt is too long${sizes}. It leaves no room within the maximum context length. Shorten the conversation, and send it again.`;
  return new GatewayError("invalid_request_error", message, { code: "context_length_exceeded", param: "messages" });
}

function blamesRequest({ attempt, failure }: LogEntry): boolean {
  return attempt.cause === "context" || (failure?.kind === "failed" && failure.result === "request");
}

function reasonsOf(ends: LogEntry[]): string {
  const parts = ends.slice(-LISTED_TIERS).map(({ attempt: { tier, reason }, failure }) => {
    const words = failure?.kind === "failed" && failure.message;
    return `${tier}: ${reason}${words ? `: ${words}` : ""}`;
  });
  return parts.length > 0 ? ` (${parts.join("; ")})` : "";
}
