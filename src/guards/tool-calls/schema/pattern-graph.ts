// A regular expression as a graph whose steps can be counted. Each step that reads text is one native atom.

export type PatternStep =
  | { kind: "atom"; atom: RegExp; next: PatternStep }
  | { kind: "either"; first: PatternStep; second: PatternStep }
  | { kind: "ahead"; inner: PatternStep; wanted: boolean; next: PatternStep }
  | { kind: "done" };

/** A part of a pattern, given what follows it. */
type Part = (next: PatternStep) => PatternStep;

const DONE: PatternStep = { kind: "done" };
const MAX_STEPS = 5000;
const ESCAPE = String.raw`\\(?:[pPu]\{[^}]*\}|u[dD][89abAB]\w\w\\u\w{4}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[a-zA-Z]|[^])`;
const TOKEN = new RegExp(
  String.raw`\[(?:\\[^]|[^\]\\])*\]|${ESCAPE}|\(\?(?:<[=!]|<[^>]*>|[^])|(?:[*+?]|\{\d+,?\d*\})\??|[^]`,
  "gu",
);
const QUANTIFIER = /^(?:[*+?]|\{\d)/;
const BACKREFERENCE = /^\\[1-9k]/;
const GROUP = /^\((?:\?[:=!]|\?<.+>)?$/;

/** Throws where the pattern is malformed or huge, or looks behind or refers back. */
export function patternGraph(source: string): PatternStep {
  const flags = flagsFor(source);
  const tokens = (source.match(TOKEN) ?? []).reverse();
  let size = 0;

  function alternatives(): Part {
    const parts: Part[] = [];
    while (tokens.length && tokens.at(-1) !== "|" && tokens.at(-1) !== ")") parts.push(repeated(single()));
    const sequence: Part = (next) => parts.reduceRight((rest, part) => part(rest), next);
    if (tokens.pop() !== "|") return sequence;
    const others = alternatives();
    return (next) => ({ kind: "either", first: sequence(next), second: others(next) });
  }

  function single(): Part {
    const token = tokens.pop() ?? "";
    if (BACKREFERENCE.test(token) || (token[0] === "(" && !GROUP.test(token))) throw new Error("unsupported");
    if (token[0] !== "(") {
      const atom = new RegExp(token, flags);
      return (next) => ({ kind: "atom", atom, next });
    }
    const inner = alternatives();
    if (token !== "(?=" && token !== "(?!") return inner;
    return (next) => ({ kind: "ahead", inner: inner(DONE), wanted: token === "(?=", next });
  }

  function repeated(part: Part): Part {
    const [min, max] = QUANTIFIER.test(tokens.at(-1) ?? "") ? bounds(tokens.pop() ?? "") : [1, 1];
    const once: Part = (next) => {
      if (++size > MAX_STEPS) throw new Error("too large");
      return part(next);
    };
    return (next) => {
      let step = next;
      if (max === Infinity) {
        step = { kind: "either", first: next, second: next };
        step.first = once(step);
      } else for (let i = min; i < max; i++) step = { kind: "either", first: once(step), second: next };
      for (let i = 0; i < min; i++) step = once(step);
      return step;
    };
  }

  return alternatives()(DONE);
}

function bounds(quantifier: string): [number, number] {
  if (quantifier[0] !== "{") return [quantifier[0] === "+" ? 1 : 0, quantifier[0] === "?" ? 1 : Infinity];
  const [min, max = min] = quantifier.replace(/[{}?]/g, "").split(",");
  return [Number(min), max ? Number(max) : Infinity];
}

/** Patterns written for Python often hold escapes, such as `\_`, that only the older syntax allows. */
function flagsFor(source: string): string {
  try {
    return new RegExp(source, "uy").flags;
  } catch (error) {
    // Other languages give these a meaning, which the older syntax would silently read as plain letters.
    if (/\\[AZzhpPQ]|\[:\w+:\]|\{,/.test(source)) throw error;
    return new RegExp(source, "y").flags;
  }
}
