import { type Matcher, NAME, NO, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import { deepseek } from "./deepseek.ts";
import { gemma } from "./gemma.ts";
import { glm } from "./glm.ts";
import { harmony } from "./harmony.ts";
import { invoke } from "./invoke.ts";
import { COMMON_OPENERS, json, WHOLE } from "./json.ts";
import { kimi } from "./kimi.ts";
import { mistral } from "./mistral.ts";
import { pythonic } from "./pythonic.ts";
import { qwen } from "./qwen.ts";

/** In the order in which they are tried: those that begin with a bare name come last. */
export const DIALECTS = [json, qwen, invoke, harmony, deepseek, kimi, gemma, glm, mistral, pythonic];

export const WRAPPERS = DIALECTS.flatMap(({ wrappers = [] }) => wrappers);
export const CLOSERS = DIALECTS.flatMap(({ closers = [] }) => closers);
/** Closers that are special tokens. A reply that is only one of these is empty. */
export const END_TOKENS = CLOSERS.filter((closer) => /[|｜]|^<(?:\/s|eos|end_of_turn)>/.test(closer));

const WRAPPER = oneOf(...WRAPPERS);
/** A wrapper counts only when a call follows it, so a sentence that mentions the tag is not held back. */
const CALL_START = oneOf(
  "{",
  sequence("[", SPACE, oneOf("{", "]", sequence(NAME, "("))),
  WRAPPER,
  sequence("<", oneOf("function=", "function ", "invoke ", "parameter=", "｜", "‖", "|DSML", "||DSML", " | DSML")),
  "```",
  sequence(NAME, oneOf("(", "[", sequence(":", NAME), sequence(SPACE, oneOf("<", "{")))),
);
const MADE_UP_TAG = sequence("<", oneOf("too", "fun", "cal", "act"), NAME, ">", SPACE, WHOLE);
/** Calls in tags that no dialect knows. They are found so as to be asked for again. */
const UNKNOWN_WRAPPER = oneOf(
  sequence("<|", NAME, "|>", SPACE, WHOLE),
  (text, at, tools) => (COMMON_OPENERS.some((tag) => text.startsWith(tag, at)) ? NO : MADE_UP_TAG(text, at, tools)),
  sequence("<too", NAME, oneOf(sequence(' name="', TOOL, '">'), sequence(">", SPACE, "<name>", TOOL, "<"))),
);

function all(kind: "marked" | "bare" | "leading"): Matcher[] {
  return DIALECTS.flatMap((dialect) => dialect[kind] ?? []);
}

export const OPENINGS = {
  marked: oneOf(sequence(WRAPPER, SPACE, CALL_START), ...all("marked"), UNKNOWN_WRAPPER),
  bare: oneOf(...all("bare")),
  leading: oneOf(...END_TOKENS, ...all("leading"), ...all("bare")),
  /** At the start of a line: what a server leaves behind when it takes a call out, or a tag around something else. */
  leftover: oneOf("</tool_call>", sequence(WRAPPER, oneOf("\n", sequence(SPACE, "</")))),
};
