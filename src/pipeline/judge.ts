// Runs the guards on a complete reply.
import type { LoopWatch, ReplyGuard } from "../guards/types.ts";
import type { Lease } from "../pool/types.ts";
import type { Choice, Reply } from "../shared/chat.ts";
import type { AttemptResult, Rejected } from "./attempt.ts";

export interface Guards {
  reply: ReplyGuard;
  loops: LoopWatch<unknown>;
}

export interface Judged {
  reply: Reply;
  tier: string;
  cloud: boolean;
  repairs: string[];
  loopWarning?: string;
  /** The prompt's tokens, if the server reported them. */
  counted?: number;
}

interface AttemptFacts {
  lease: Lease;
  /** Its text has gone out, so it is too late to call that text a loop. */
  textSent: boolean;
  /** Whose limit cut the reply. */
  limit?: "client" | "budget" | "gateway" | "context";
  counted?: number;
  /** `tool_choice` demands a call, so a reply with none is a bad call too. */
  mustCall?: boolean;
}

type JudgeResult = Pick<AttemptResult<Judged>, "ending" | "calls">;

const THOUGHT_TO_THE_LIMIT: Rejected = {
  kind: "rejected",
  category: "runaway_output",
  reason: "The model reasoned until the output limit, and gave no answer.",
  correction: "The last attempt was cut off because it reasoned for too long. Think briefly, then answer.",
};

/** One bad choice rejects the reply. */
export function judge(reply: Reply, guards: Guards, facts: AttemptFacts): JudgeResult {
  const { lease, textSent, limit, counted, mustCall } = facts;
  const choices: Choice[] = [];
  const repairs = new Set<string>();
  let loopWarning: string | undefined;
  const calls = () =>
    !choices.some(({ toolCalls }) => toolCalls.length) ? undefined : repairs.size ? "repaired" : "valid";
  for (const raw of reply.choices) {
    const cutBy = raw.finishReason === "length" ? limit : undefined;
    if (cutBy === "gateway" && raw.reasoning && !raw.text.trim() && !raw.toolCalls.length) {
      return { ending: THOUGHT_TO_THE_LIMIT };
    }
    const verdict = guards.reply.judge(raw);
    // Another attempt would be cut at the same length.
    if (verdict.kind === "reject" && (cutBy === "client" || cutBy === "budget")) {
      choices.push({ ...raw, text: beforeCall(raw.text, guards.reply), toolCalls: [] });
      continue;
    }
    if (verdict.kind === "reject") {
      const triedCall = raw.toolCalls.length > 0 || beforeCall(raw.text, guards.reply) !== raw.text;
      const badCall = !verdict.doubt && (mustCall || triedCall || raw.finishReason === "tool_calls");
      const ending: Rejected = { ...verdict, kind: "rejected", category: "tool_validation_failure", badCall };
      return { ending, calls: verdict.doubt ? undefined : "rejected" };
    }
    choices.push(verdict.choice);
    for (const repair of verdict.repairs) repairs.add(repair);
    const loop = guards.loops.judge(verdict.choice);
    if (loop.kind === "break" && !(textSent && verdict.choice.toolCalls.length === 0)) {
      return { ending: { ...loop, kind: "rejected", category: "loop_detected" }, calls: calls() };
    }
    if (loop.kind !== "normal") loopWarning = loop.reason;
  }
  const { tier, cloud } = lease;
  const answer = { reply: { ...reply, choices }, tier, cloud, repairs: [...repairs], loopWarning, counted };
  return { ending: { kind: "answered", answer }, calls: calls() };
}

/** The text without a call that was begun in it. */
function beforeCall(text: string, guard: ReplyGuard): string {
  const gate = guard.gate();
  const released = gate.text(text);
  return gate.holdsCall() ? released : text;
}
