// The error that tells a client why no tier answered, and what to do about it.
import type { Config } from "../config/types.ts";
import { wasNeverInPlay } from "../shared/attempts.ts";
import { GatewayError } from "../shared/errors.ts";
import type { AttemptFailure, GuardCategory, Rejected, Run } from "./attempt.ts";
import { attemptLog, type LogEntry, lastLike } from "./attempt-log.ts";

/** No model could be had. Nothing is wrong with the request, so `fallback_reply` may stand in. */
export class OutOfTiers extends GatewayError {}

const LOOP_RETRY_AFTER = 5;
const LISTED_TIERS = 8;

const GUARD_ADVICE: Record<GuardCategory, string> = {
  tool_validation_failure: "No tool ran. Make the next step simpler, or ask for a stronger model.",
  loop_detected: "Do not repeat it: take a different approach, or send a new instruction.",
  runaway_output: "Ask for a smaller step, or for a stronger model.",
};

export function noAnswer(config: Config, run: Run): GatewayError {
  const entries = attemptLog(config, run);
  const retryAfter = run.attempts.at(-1)?.admission.retryAfter;
  const lastCall = entries.findLast(({ failure }) => failure)?.failure;
  if (lastCall?.kind === "rejected") return guardError(lastCall);

  // How each tier ended. One that is switched off or has no key says nothing about the request.
  const all = [...new Map(entries.map((entry) => [entry.attempt.tier, entry])).values()];
  const ends = all.filter((entry) => !wasNeverInPlay(entry.attempt));
  if (ends.length > 0 && ends.every(blamesRequest)) return badRequest(ends);

  const reasons = reasonsOf(all);
  const limited = entries.findLast(
    ({ attempt }) => attempt.category === "rate_limited" && lastLike(attempt, entries) === attempt,
  );
  if (limited) {
    const told = limited.failure?.kind === "failed" ? limited.failure.retryAfterMs : undefined;
    const seconds = Math.max(1, Math.ceil(retryAfter ?? (told ?? 0) / 1000));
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
export function interrupted(failure: AttemptFailure): GatewayError {
  if (failure.kind === "rejected") return guardError(failure);
  const message = `The reply is incomplete: ${failure.reason}. Discard it, and send the request again.`;
  return new GatewayError(failure.category === "timeout" ? "timeout" : "no_tier_available", message);
}

function guardError({ category, reason }: Rejected): GatewayError {
  const what = category === "tool_validation_failure" ? `No model gave a valid reply: ${reason}.` : reason;
  const retryAfter = category === "loop_detected" ? LOOP_RETRY_AFTER : undefined;
  return new GatewayError(category, `${what} ${GUARD_ADVICE[category]}`, { retryAfter });
}

function badRequest(ends: LogEntry[]): GatewayError {
  const refusal = ends.findLast(({ attempt }) => attempt.category !== "context_overflow");
  if (!refusal) {
    // Agents look for these words to know that they should compact their history.
    const message = `The prompt is too long: it exceeds the maximum context length of every tier${reasonsOf(ends)}. Shorten the conversation, and send it again.`;
    return new GatewayError("invalid_request_error", message, { code: "context_length_exceeded", param: "messages" });
  }
  const words = (refusal.failure?.kind === "failed" && refusal.failure.message) || refusal.attempt.reason;
  return new GatewayError("invalid_request_error", `Correct the request, which no tier accepts: ${words}`);
}

function blamesRequest({ attempt, failure }: LogEntry): boolean {
  return attempt.category === "context_overflow" || (failure?.kind === "failed" && failure.result === "request");
}

function reasonsOf(ends: LogEntry[]): string {
  const parts = ends.slice(-LISTED_TIERS).map(({ attempt }) => `${attempt.tier}: ${attempt.reason}`);
  return parts.length > 0 ? ` (${parts.join("; ")})` : "";
}
