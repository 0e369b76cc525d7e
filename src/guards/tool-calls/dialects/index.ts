import { type Matcher, NAME, oneOf, SPACE, sequence } from "../text/openings.ts";
import { deepseek } from "./deepseek.ts";
import { gemma } from "./gemma.ts";
import { glm } from "./glm.ts";
import { harmony } from "./harmony.ts";
import { invoke } from "./invoke.ts";
import { json } from "./json.ts";
import { kimi } from "./kimi.ts";
import { mistral } from "./mistral.ts";
import { pythonic } from "./pythonic.ts";
import { qwen } from "./qwen.ts";

/** In the order in which they are tried: those that begin with a bare name come last. */
export const DIALECTS = [json, qwen, invoke, harmony, deepseek, kimi, gemma, glm, mistral, pythonic];

export const WRAPPERS = DIALECTS.flatMap(({ wrappers = [] }) => wrappers);
export const CLOSERS = DIALECTS.flatMap(({ closers = [] }) => closers);

const WRAPPER = oneOf(...WRAPPERS);
/** A wrapper counts only when a call follows it, so a sentence that mentions the tag is not held back. */
const CALL_START = oneOf(
  "{",
  sequence("[", SPACE, oneOf("{", "]", sequence(NAME, "("))),
  WRAPPER,
  sequence("<", oneOf("function=", "function ", "invoke ", "｜", "|DSML")),
  "```",
  sequence(NAME, oneOf("(", "[", sequence(":", NAME), sequence(SPACE, oneOf("<", "{")))),
);

function all(kind: "marked" | "bare" | "leading"): Matcher[] {
  return DIALECTS.flatMap((dialect) => dialect[kind] ?? []);
}

export const OPENINGS = {
  marked: oneOf(sequence(WRAPPER, SPACE, CALL_START), ...all("marked")),
  bare: oneOf(...all("bare")),
  leading: oneOf(...all("leading"), ...all("bare")),
  /** At the start of a line: what a server leaves behind when it takes a call out, or a tag around something else. */
  leftover: oneOf("</tool_call>", sequence(WRAPPER, oneOf("\n", sequence(SPACE, "</")))),
};
