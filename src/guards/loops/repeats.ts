// A loop is repetition without progress. Progress is a step that stands alone in the window: a new call, a new result
// or a new user message. The steps of a cycle all recur, so none of them counts as progress.
// Waiting for a process that is still running is progress too.
import type { AnsweredCall, WindowTurn } from "./window.ts";

/** Deliberate waiting gets this many times the usual threshold and window. */
export const WAITING_FACTOR = 3;

export interface LoopStep {
  /** What was done. */
  key: string;
  result: string;
  /** The turn's distance from the present, from 0. */
  age: number;
  progress: boolean;
  /** The user asked for a repeat, or the work was started afresh. */
  invited: boolean;
  waits: boolean;
  /** It polled a process that is still running. */
  polls?: boolean;
  call?: AnsweredCall;
}

/** How often something has been done to no effect. */
export interface Streak {
  times: number;
  waiting: boolean;
}

export function waits(turn: WindowTurn): boolean {
  return turn.text?.kind === "waits" || turn.calls.some((call) => call.kind === "waits");
}

/** The window's steps, newest first. Text replies are steps only where `textKeys` names them, turn by turn. */
export function stepsOf(turns: WindowTurn[], textKeys: (string | undefined)[] = []): LoopStep[] {
  const usesTools = turns.some((turn) => turn.calls.length);
  const counts = new Map<string, number>();
  const steps: LoopStep[] = [];
  turns.forEach((turn, index) => {
    const inTurn = new Set<string>();
    const add = (key: string, result: string, call?: AnsweredCall) => {
      // Equal calls made side by side have not seen each other's results.
      if (inTurn.has(key + result)) return;
      inTurn.add(key + result);
      counts.set(key + result, (counts.get(key + result) ?? 0) + 1);
      const invited = !call && (turn.woken === true || (usesTools && turn.again === true));
      steps.push({ key, result, age: turns.length - 1 - index, progress: invited, invited, waits: waits(turn), call });
    };
    for (const call of turn.calls) add(call.call, call.effect ?? call.result, call);
    const textKey = textKeys[index];
    if (textKey || turn.heard || turn.woken) add(textKey ?? "user", turn.heard);
  });
  for (const step of steps) {
    step.polls = isPoll(step, steps);
    step.progress ||= step.polls || counts.get(step.key + step.result) === 1;
  }
  return steps.reverse();
}

/** A call that gets a new process id each time is not waiting for one process, but starting many. */
function isPoll({ call }: LoopStep, steps: LoopStep[]): boolean {
  if (!call?.running) return false;
  return (
    !call.effect || steps.some(({ call: it }) => it !== call && it?.call === call.call && it.result === call.result)
  );
}

/** The times that `key` was done with one result since the last progress. 0 if its result keeps changing. */
export function repeatsOf(key: string, steps: LoopStep[]): Streak {
  const streak = { times: 0, waiting: false };
  let result: string | undefined;
  let waited = false;
  for (const step of steps) {
    if (step.invited || step.polls) break;
    waited ||= step.waits;
    if (step.key !== key) {
      if (step.progress) break;
      continue;
    }
    result ??= step.result;
    // A call whose results only alternate makes no progress. A user's answers, such as yes and no, may alternate.
    if (step.result !== result && step.call && !step.progress) continue;
    if (step.result !== result) return streak.times > 1 ? streak : { ...streak, times: 0 };
    streak.times++;
    streak.waiting = waited;
  }
  return streak;
}

/** The consecutive turns in which a tool gave the same error, since the last step that could have fixed it. */
export function failuresOf(tool: string, steps: LoopStep[]): Streak {
  const ages = new Set<number>();
  let latest: AnsweredCall | undefined;
  let waiting = false;
  for (const { call, age, progress, waits } of steps) {
    if (call?.tool === tool) {
      latest ??= call;
      if (!call.error || call.kind === "edits" || (call.error !== latest.error && call.result !== latest.result)) break;
      ages.add(age);
    } else if (progress && !call?.error && call?.kind !== "reads") break;
    waiting ||= waits;
  }
  return { times: ages.size, waiting };
}
