// Asks a group's tiers in parallel. Each member has its own retries, guards and budget checks, and never escalates.

import type { Group } from "../config/types.ts";
import type { Choice } from "../shared/chat.ts";
import { canonicalJson, tryParse } from "../shared/json.ts";
import type { Job, Run } from "./attempt.ts";
import { type Answered, admit, runAttempts } from "./attempt-loop.ts";
import { OutOfTiers } from "./client-error.ts";
import type { Judged } from "./judge.ts";
import { planOn } from "./plan.ts";
import type { RequestContext } from "./request-context.ts";

type Vote = Answered<Judged>;

interface Mode {
  /** Whether the answers so far, in order of arrival, make the others needless. */
  enough(votes: Vote[], members: number): boolean;
  /** Of the answers in the group's order. */
  pick(votes: Vote[], earliest: Vote): Vote[];
}

const MODES: Record<Group["mode"], Mode> = {
  all: { enough: () => false, pick: (votes) => votes },
  first: { enough: () => true, pick: (_votes, earliest) => [earliest] },
  quorum: {
    enough: (votes, members) => largestAgreement(votes).length > members / 2,
    pick: (votes) => largestAgreement(votes).slice(0, 1),
  },
};

export async function fanOut(context: RequestContext, { tiers, mode }: Group, job: Job<Judged>): Promise<Judged> {
  const runOn = (...only: string[]): Run => ({ plan: planOn(context, only), attempts: [] });
  // The client's rate is checked before any member can start.
  if (context.meta.client.limits?.requests_per_minute) {
    const noTier = { tiers: [], avoid: { providers: [], targets: [], routes: [] }, maxWaitMs: 0 };
    await admit(context, runOn(), { ...noTier, needs: { ...job.needs, maxTokens: 0 } }, context.signal);
  }
  const decided = new AbortController();
  const signal = AbortSignal.any([context.signal, decided.signal]);
  const votes: Vote[] = [];
  const ends = await Promise.allSettled(
    tiers.map(async (tier) => {
      // A member's slot is freed at once, since another member may be queueing for it.
      votes.push(await runAttempts(context, runOn(tier), job, signal).finally(() => context.admissions.settleNow()));
      if (MODES[mode].enough(votes, tiers.length)) decided.abort();
    }),
  );
  const [earliest] = votes;
  if (!earliest) {
    const errors = ends.flatMap((end): unknown[] => (end.status === "rejected" ? [end.reason] : []));
    throw errors.find((error) => !(error instanceof OutOfTiers)) ?? errors[0];
  }
  const inOrder = votes.toSorted((a, b) => tiers.indexOf(a.lease.tier) - tiers.indexOf(b.lease.tier));
  return merge(MODES[mode].pick(inOrder, earliest), earliest);
}

function merge(picked: Vote[], earliest: Vote): Judged {
  const answers = picked.map(({ answer }) => answer);
  const { reply } = (picked[0] ?? earliest).answer;
  const sum = (field: "prompt_tokens" | "completion_tokens" | "total_tokens") =>
    answers.reduce((total, answer) => total + answer.reply.usage[field], 0);
  const usage = {
    prompt_tokens: sum("prompt_tokens"),
    completion_tokens: sum("completion_tokens"),
    total_tokens: sum("total_tokens"),
  };
  return {
    tier: answers.map(({ tier }) => tier).join(","),
    cloud: answers.some(({ cloud }) => cloud),
    reply: answers.length > 1 ? { ...reply, usage, choices: answers.flatMap((each) => each.reply.choices) } : reply,
    repairs: [...new Set(answers.flatMap(({ repairs }) => repairs))],
    loopWarning: answers.find(({ loopWarning }) => loopWarning)?.loopWarning,
  };
}

/** In a tie, the agreement of the earliest vote wins. */
function largestAgreement(votes: Vote[]): Vote[] {
  const agreements = Map.groupBy(votes, ({ answer }) => answer.reply.choices.map(comparable).join());
  return [...agreements.values()].reduce((best, agreement) => (agreement.length > best.length ? agreement : best), []);
}

/** Calls and JSON agree whatever their ids and key order; prose, whatever its case, spacing and full stop. */
function comparable({ text, toolCalls }: Choice): string {
  if (toolCalls.length > 0) {
    const calls = toolCalls.map(({ function: call }) => call.name + (canonicalText(call.arguments) ?? call.arguments));
    return calls.sort().join();
  }
  return canonicalText(text) ?? text.toLowerCase().split(/\s+/).filter(Boolean).join(" ").replace(/[.!]$/, "");
}

function canonicalText(json: string): string | undefined {
  try {
    return canonicalJson(tryParse(json));
  } catch {
    return undefined;
  }
}
