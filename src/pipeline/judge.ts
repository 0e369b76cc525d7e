// Puts a whole reply before the guards.

import type { LoopWatch, ReplyGuard } from "../guards/types.ts";
import type { Lease } from "../pool/types.ts";
import type { Choice, Reply } from "../shared/chat.ts";
import type { AttemptResult } from "./attempt.ts";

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
}

/** One bad choice rejects the reply. `textSent`: its text has gone out, so it is too late to call that text a loop. */
export function judge(
  reply: Reply,
  { tier, cloud }: Lease,
  guards: Guards,
  textSent: boolean,
): Pick<AttemptResult<Judged>, "ending" | "calls"> {
  const choices: Choice[] = [];
  const repairs = new Set<string>();
  let loopWarning: string | undefined;
  const calls = () =>
    !choices.some(({ toolCalls }) => toolCalls.length) ? undefined : repairs.size ? "repaired" : "valid";
  for (const raw of reply.choices) {
    const verdict = guards.reply.judge(raw);
    if (verdict.kind === "reject") {
      return { ending: { ...verdict, kind: "rejected", category: "tool_validation_failure" }, calls: "rejected" };
    }
    choices.push(verdict.choice);
    for (const repair of verdict.repairs) repairs.add(repair);
    const loop = guards.loops.judge(verdict.choice);
    if (loop.kind === "break" && !(textSent && verdict.choice.toolCalls.length === 0)) {
      return { ending: { ...loop, kind: "rejected", category: "loop_detected" }, calls: calls() };
    }
    if (loop.kind !== "normal") loopWarning = loop.reason;
  }
  const answer = { reply: { ...reply, choices }, tier, cloud, repairs: [...repairs], loopWarning };
  return { ending: { kind: "answered", answer }, calls: calls() };
}
