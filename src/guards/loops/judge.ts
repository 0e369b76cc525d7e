import type { Reliability } from "../../config/types.ts";
import type { ToolCall } from "../../shared/chat.ts";
import { matchesAny } from "../../shared/glob.ts";
import type { LoopVerdict, Rejection } from "../types.ts";
import { fingerprintCall } from "./calls.ts";
import { invocationsOf } from "./history.ts";
import { failuresOf, type LoopStep, repeatsOf, type Streak, stepsOf, WAITING_FACTOR } from "./repeats.ts";
import { alike, fingerprintText } from "./text.ts";
import type { TextFingerprint, WindowTurn } from "./window.ts";
import { failingTool, repeatedCallRejection, repeatedText } from "./wording.ts";

export type LoopSettings = Reliability["loop_detection"];

export const NORMAL: LoopVerdict = { kind: "normal" };

/** A tool's breaker opens after this many equal errors. */
const ERRORS_ALLOWED = 5;
const SEVERITY = { normal: 0, warning: 1, break: 2 };

export function judgeCalls(toolCalls: ToolCall[], turns: WindowTurn[], settings: LoopSettings): LoopVerdict {
  const calls = invocationsOf(toolCalls).filter(({ name }) => !matchesAny(settings.exempt_tools, name));
  const steps = stepsOf(turns);
  const repeats: LoopVerdict[] = [];
  const failures: LoopVerdict[] = [];
  for (const call of calls) {
    const print = fingerprintCall(call);
    const repeated = measure(repeatsOf, print.call, steps, settings);
    const failed = measure(failuresOf, print.tool, steps, settings);
    repeats.push(grade(repeated, settings.duplicate_threshold, () => repeatedCallRejection(call, repeated.times)));
    failures.push(grade(failed, ERRORS_ALLOWED + 1, () => failingTool(call, failed.times)));
  }
  // One new call is progress, so the mildest verdict on repeats counts. A tool that keeps failing counts regardless.
  const [mildest = NORMAL] = repeats.sort(bySeverity);
  return [mildest, ...failures].sort(bySeverity).at(-1) ?? NORMAL;
}

/** Judges text replies against the window's, which are first sorted into groups of near-identical ones. */
export function textJudge(turns: WindowTurn[], settings: LoopSettings) {
  const groups: TextFingerprint[] = [];
  const groupOf = (text: TextFingerprint) =>
    groups.findIndex((group) => alike(group, text, settings.similarity_threshold));
  // Newest first, so that a reply that drifts is compared with its latest form.
  const keys = turns
    .toReversed()
    .map(({ text }) => {
      if (!text) return undefined;
      const group = groupOf(text);
      return `text ${group < 0 ? groups.push(text) - 1 : group}`;
    })
    .reverse();
  const steps = groups.length ? stepsOf(turns, keys) : [];
  const streaks = groups.map((_, group) => measure(repeatsOf, `text ${group}`, steps, settings));
  // A user message counts as a harness's automatic prompt only once it has come twice.
  const threshold = Math.max(settings.duplicate_threshold, turns.at(-1)?.heard ? 3 : 2);
  return {
    /** Some reply would now be a break. */
    atLimit: streaks.some((streak) => streak.times && streak.times + 1 >= limit(streak, threshold)),
    /** The newest turn was a break already. */
    past(lastReply: () => string): LoopVerdict {
      const streak = turns.at(-1)?.text && streaks[0];
      if (!streak || streak.times < limit(streak, threshold)) return NORMAL;
      return { kind: "break", ...repeatedText(lastReply(), streak.times) };
    },
    judge(reply: string): LoopVerdict {
      const text = streaks.some((streak) => streak.times) && fingerprintText(reply);
      const streak = text && streaks[groupOf(text)];
      return streak ? grade(streak, threshold, () => repeatedText(reply, streak.times + 1)) : NORMAL;
    },
  };
}

/** Only waiting is followed further back than `window_size`. */
function measure(count: typeof repeatsOf, key: string, steps: LoopStep[], { window_size }: LoopSettings): Streak {
  const streak = count(key, steps);
  if (streak.waiting || streak.times === 0) return streak;
  const recent = steps.filter((step) => step.age < window_size);
  return count(key, recent);
}

function limit({ waiting }: Streak, threshold: number): number {
  return waiting ? threshold * WAITING_FACTOR : threshold;
}

/** The verdict on adding one more to a streak. */
function grade(streak: Streak, threshold: number, explain: () => Rejection): LoopVerdict {
  const short = limit(streak, threshold) - (streak.times + 1);
  if (streak.times === 0 || short > 1) return NORMAL;
  return short === 1 ? { kind: "warning", reason: explain().reason } : { kind: "break", ...explain() };
}

function bySeverity(a: LoopVerdict, b: LoopVerdict): number {
  return SEVERITY[a.kind] - SEVERITY[b.kind];
}
