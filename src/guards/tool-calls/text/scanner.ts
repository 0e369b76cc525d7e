// Finds where a call may begin. The gate feeds it pieces and the judge feeds it the whole text; it stops at the same
// places either way, which is what keeps a verdict from depending on how the stream was split.
import { OPENINGS } from "../dialects/index.ts";
import type { Toolbox } from "../toolbox.ts";
import { CodeSpans } from "./code-spans.ts";
import { NO, NOT_YET, oneOf } from "./openings.ts";

/** What a character is the first of: the answer, a line, a sentence, or nothing. */
export type Place = "answer" | "line" | "sentence" | "middle";

export interface Opening {
  /** It has tags or tokens that only a call has. */
  marked: boolean;
  /** It opens the reply with a fence or a backtick. */
  fenced: boolean;
  place: Place;
  thinking: boolean;
}

const THINK_END = oneOf("</think>");
const DELIMITER = /`{1,16}|~{1,16}/y;
/** The middle of a sentence, up to the next character that could matter. */
const ORDINARY = /[^<>[\]`~\n.!?:。！：]+/y;
const SENTENCE_END = ".!?:。！：";

export class Scanner {
  /** Text that is not cleared yet. It starts at `opening`, or else is the few characters that may become one. */
  held = "";
  opening: Opening | undefined;
  place: Place = "answer";
  thinking: boolean;
  #code = new CodeSpans();
  readonly #tools: Toolbox;

  constructor(tools: Toolbox, thinking = false) {
    this.#tools = tools;
    this.thinking = thinking;
  }

  /** Gives the text that is now known to be no part of a call. */
  push(piece: string): string {
    this.held += piece;
    // Nothing looks into a growing call: that would copy it for every piece.
    return this.opening ? "" : this.#clear(this.#scan());
  }

  /** Moves past the markup at the opening, without looking inside it, and gives it. */
  pass(length: number): string {
    this.opening = undefined;
    this.place = "sentence";
    return this.#clear(length);
  }

  #clear(length: number): string {
    const cleared = this.held.slice(0, length);
    this.held = this.held.slice(length);
    return cleared;
  }

  #scan(): number {
    let at = 0;
    while (at < this.held.length) {
      const next = this.#step(this.held, at);
      if (next < 0) break;
      at = next;
    }
    return at;
  }

  /** The next position to look at, or a negative number to stop here. */
  #step(text: string, at: number): number {
    ORDINARY.lastIndex = at;
    if (this.place === "middle" && ORDINARY.test(text)) return ORDINARY.lastIndex;
    const char = text.charAt(at);
    if (char === "\n") {
      this.#code.endLine();
      if (this.place !== "answer") this.place = "line";
    } else if (char === " ") this.#code.space();
    if (char <= " ") return at + 1;
    this.#code.text(this.place === "answer");
    const afterTag = char === "<" ? this.#thinkTag(text, at) : NO;
    if (afterTag !== NO) return afterTag;
    if (!this.#code.inside && this.#mayOpen(char) && this.#stopsAt(text, at)) return NOT_YET;

    const startsLine = this.place === "answer" || this.place === "line";
    DELIMITER.lastIndex = at;
    const run = char === "`" || char === "~" ? (DELIMITER.exec(text)?.[0] ?? char) : "";
    if (run && at + run.length === text.length) return NOT_YET;
    if (run) this.#code.delimit(run, startsLine || text[at + run.length] === "\n");
    if (char === ">" && startsLine) this.#code.quoteLine();
    this.place = SENTENCE_END.includes(char) ? "sentence" : "middle";
    return at + (run.length || 1);
  }

  /** A template may open the thinking in the prompt, so the answer starts again after a closing tag. */
  #thinkTag(text: string, at: number): number {
    const end = this.thinking || !this.#code.inside ? THINK_END(text, at, this.#tools) : NO;
    if (end >= 0) [this.thinking, this.place, this.#code] = [false, "answer", new CodeSpans()];
    return end;
  }

  #mayOpen(char: string): boolean {
    if ("<>[]".includes(char)) return true;
    return this.place !== "middle" && (char === "{" || this.place !== "sentence" || !this.thinking);
  }

  /** Whether a call begins here, or it is too soon to tell. */
  #stopsAt(text: string, at: number): boolean {
    const { place, thinking } = this;
    let end = OPENINGS.marked(text, at, this.#tools);
    if (end === NO && (place === "answer" || place === "line")) end = OPENINGS.leftover(text, at, this.#tools);
    const marked = end !== NO;
    if (!marked && place !== "middle") end = OPENINGS[place === "answer" ? "leading" : "bare"](text, at, this.#tools);
    const fenced = end === NO && place === "answer";
    if (fenced) end = OPENINGS.fenced(text, at, this.#tools);
    if (end < 0) return end === NOT_YET;
    this.opening = { marked, fenced, place, thinking };
    return true;
  }
}
