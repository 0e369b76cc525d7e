// A native RegExp cannot be interrupted, and no look at a pattern tells safe from unsafe for certain. So patterns are
// matched here, step by step, and a match that takes too many steps is given up.
import { boundedCache } from "../../../shared/bounded-cache.ts";
import { type PatternStep, patternGraph } from "./pattern-graph.ts";

const BASE_STEPS = 50_000;
const STEPS_PER_CHARACTER = 50;

// Few, because a short pattern with counted repeats makes a large graph.
const graphOf = boundedCache({ entries: 64, characters: 100_000 }, (source) => {
  try {
    return patternGraph(source);
  } catch {
    return undefined;
  }
});

/** Whether the text matches, or undefined where that could not be found out. Takes its steps from `meter`. */
export function testPattern(source: string, text: string, meter: { patternSteps: number }): boolean | undefined {
  const graph = meter.patternSteps > 0 && graphOf(source, () => (meter.patternSteps -= BASE_STEPS));
  if (!graph) return undefined;
  const allowed = Math.min(meter.patternSteps, BASE_STEPS + STEPS_PER_CHARACTER * text.length);
  const run = { text, steps: allowed };
  let found = false;
  for (let at = 0; at <= text.length && !found && run.steps > 0; at++) found = matches(graph, at, run);
  meter.patternSteps -= allowed - run.steps;
  return run.steps > 0 ? found : undefined;
}

function matches(start: PatternStep, from: number, run: { text: string; steps: number }): boolean {
  const forks: Extract<PatternStep, { kind: "either" }>[] = [];
  const positions: number[] = [];
  let step: PatternStep | undefined = start;
  let at = from;
  /** A repeat of something that matched nothing, as in `(a*)*`, would come round for ever. */
  const cameRound = (fork: PatternStep) => {
    for (let i = forks.length - 1; positions[i] === at; i--, run.steps--) if (forks[i] === fork) return true;
    return false;
  };
  for (; run.steps > 0; run.steps--) {
    if (!step) [step, at] = [forks.pop()?.second, positions.pop() ?? 0];
    if (!step || step.kind === "done") return step !== undefined;
    if (step.kind === "either" && cameRound(step)) step = undefined;
    else if (step.kind === "either") {
      forks.push(step);
      positions.push(at);
      step = step.first;
    } else if (step.kind === "ahead") step = matches(step.inner, at, run) === step.wanted ? step.next : undefined;
    else {
      const { atom, next }: { atom: RegExp; next: PatternStep } = step;
      atom.lastIndex = at;
      step = atom.test(run.text) ? next : undefined;
      at = atom.lastIndex;
    }
  }
  return false;
}
