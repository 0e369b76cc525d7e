import { type Matcher, NAME, oneOf, SPACE, sequence, tag, WORD } from "../text/openings.ts";
import { deepseek } from "./deepseek.ts";
import { gemma } from "./gemma.ts";
import { glm } from "./glm.ts";
import { harmony } from "./harmony.ts";
import { invoke } from "./invoke.ts";
import { json } from "./json.ts";
import { kimi } from "./kimi.ts";
import { kimiK3 } from "./kimi-k3.ts";
import { minimaxM3 } from "./minimax-m3.ts";
import { mistral } from "./mistral.ts";
import { nameAndJson } from "./name-and-json.ts";
import { pythonic } from "./pythonic.ts";
import { qwen } from "./qwen.ts";
import { openTag, WRAPPER_NAMES } from "./tags.ts";

/** In the order in which they are tried: those that begin with a bare name come last. */
export const DIALECTS = [
  json,
  qwen,
  invoke,
  minimaxM3,
  kimiK3,
  harmony,
  deepseek,
  kimi,
  gemma,
  glm,
  nameAndJson,
  mistral,
  pythonic,
];

export const WRAPPERS = DIALECTS.flatMap(({ wrappers = [] }) => wrappers);
export const CLOSERS = DIALECTS.flatMap(({ closers = [] }) => closers);

const WRAPPER = oneOf(tag(openTag(WRAPPER_NAMES)), ...WRAPPERS);
/** A wrapper counts only when a call follows it, so a sentence that mentions the tag is not held back. */
const CALL_START = oneOf(
  "{",
  sequence("[", SPACE, oneOf("{", "]", sequence(NAME, "("))),
  WRAPPER,
  sequence(
    "<",
    oneOf("function=", "function ", "invoke ", "parameter=", "｜", "‖", "|DSML", "||DSML", " | DSML", "|open|>"),
  ),
  sequence("<", WORD, ":invoke "),
  "]<]",
  "```",
  sequence(NAME, oneOf("(", "[", sequence(":", NAME), sequence(SPACE, oneOf("<", "{", "```")))),
);

function all(kind: "marked" | "bare" | "leading"): Matcher[] {
  return DIALECTS.flatMap((dialect) => dialect[kind] ?? []);
}

const MARKED = oneOf(sequence(WRAPPER, SPACE, CALL_START), ...all("marked"));
const BARE = oneOf(...all("bare"));
const CALL = oneOf(MARKED, BARE);

export const OPENINGS = {
  marked: MARKED,
  bare: BARE,
  leading: oneOf(...all("leading"), BARE),
  /** As the first thing in a reply: a call in a fence or in backticks. */
  fenced: oneOf(sequence("```", SPACE, CALL), sequence("```", WORD, SPACE, CALL), sequence("`", CALL)),
  /** At the start of a line: what a server leaves behind when it takes a call out, or a tag around something else. */
  leftover: oneOf("</tool_call>", sequence(WRAPPER, oneOf("\n", sequence(SPACE, "</")))),
};
