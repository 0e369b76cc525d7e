import type { ChatRequest, Choice } from "../../shared/chat.ts";
import { effortIn } from "../fit/thinking.ts";
import { alwaysThinks, noteThinking, readsLikeThinking, startsInThinking } from "./unopened-thinking.ts";

export type Emit = (channel: "text" | "reasoning", piece: string) => void;

export interface CleanOptions {
  /** The model's name, under which its way of thinking is remembered. */
  model?: string;
  /** Text goes to a client as it comes, and cannot be taken back. */
  live?: boolean;
  request?: ChatRequest;
}

/** Text that may be thinking is held up to this length. After that it goes out as reasoning. */
const LONGEST_HELD = 1024;
/** More blank space than this is passed on, for the runaway watch to see. */
const LONGEST_BLANK = 256;

/** Writes a choice's text and reasoning, and trims the blank space around thinking. */
export class Channels {
  thinking = false;
  readonly #choice: Choice;
  readonly #emit: Emit;
  readonly #options: CleanOptions;
  /** Written since the last flush, or held. */
  #pending = "";
  /** Nothing of the current passage has gone out yet. */
  #fresh = true;
  /** The current passage is not blank. */
  #hasWords = false;
  /** A marker has told which channel this is. */
  #marked = false;
  /** The unmarked start of the reply is taken for thinking. */
  #guessed = false;

  constructor(choice: Choice, emit: Emit, options: CleanOptions) {
    this.#choice = choice;
    this.#emit = emit;
    this.#options = options;
  }

  /** No marker has come yet, from a model whose replies start inside thinking. */
  get awaitsClosingTag(): boolean {
    const { model = "" } = this.#options;
    return !this.#marked && !this.#choice.reasoningField && startsInThinking(model) === true;
  }

  get hasText(): boolean {
    return !this.#guessed && (this.#choice.text !== "" || (!this.thinking && this.#hasWords));
  }

  write(text: string): void {
    this.#pending += text;
    this.#hasWords ||= /\S/.test(text);
  }

  /** Starts a passage. */
  switchTo(thinking: boolean): void {
    if (this.#guessed) this.#dropGuess();
    const blank = !this.#pending.trim() && this.#fresh;
    if (!blank) this.#send(this.thinking ? this.#pending.trimEnd() : this.#pending);
    this.#restart(thinking);
  }

  /** A closing tag came with no opening one. False if it is too late to make reasoning of the text before it. */
  closeUnopened(): boolean {
    const { model, live } = this.#options;
    const choice = this.#choice;
    if (!this.hasText && !this.#guessed) {
      this.#restart(false);
      return true;
    }
    if (this.#marked) {
      this.switchTo(false);
      return true;
    }
    if (model && !choice.reasoningField) noteThinking(model, true);
    if (live && choice.text) return false;
    choice.reasoning += choice.text.trimStart();
    choice.text = "";
    [this.thinking, this.#guessed] = [true, false];
    this.switchTo(false);
    choice.reasoning = live ? choice.reasoning : choice.reasoning.trimEnd();
    return true;
  }

  /** Sends what is sure. */
  flush(): void {
    const text = this.#pending;
    if (!this.#fresh && !this.thinking && !this.#guessed) {
      this.#pending = "";
      this.#send(text);
      return;
    }
    if (this.#fresh && text.length < LONGEST_BLANK && !text.trim()) return;
    if (this.#fresh && !this.#marked && this.#mayBeThinking()) return;
    const sure = this.thinking || this.#guessed ? text.trimEnd().length : text.length;
    const end = text.length - sure < LONGEST_BLANK ? sure : text.length;
    this.#pending = text.slice(end);
    this.#send(text.slice(0, end));
  }

  /** `cutOff`: the output limit was reached, so thinking had no chance to close. */
  end(cutOff: boolean): void {
    const { model } = this.#options;
    const unmarked = !this.#marked && !this.#choice.reasoningField;
    if (this.#guessed && cutOff && model && startsInThinking(model)) [this.thinking, this.#guessed] = [true, false];
    else if (this.#guessed) {
      if (model && unmarked && !cutOff) noteThinking(model, false);
      this.#dropGuess();
    }
    const blank = this.#marked && this.#fresh && !this.#pending.trim();
    if (!blank) this.#send(this.thinking ? this.#pending.trimEnd() : this.#pending);
    this.#pending = "";
  }

  /** Decides what the start of the reply is. True while it has to be held. */
  #mayBeThinking(): boolean {
    const { model, live, request } = this.#options;
    // A server that sends reasoning in a field of its own has taken the thinking out.
    if (!model || this.#choice.reasoningField) return false;
    if (request && effortIn(request) === "none" && !alwaysThinks(model)) return false;
    const guess = this.#guessed || (startsInThinking(model) ?? (live ? readsLikeThinking(this.#pending) : false));
    this.#guessed = guess === true;
    return guess !== false && this.#pending.length < LONGEST_HELD;
  }

  /** What was taken for thinking was the answer after all. */
  #dropGuess(): void {
    if (!this.#fresh) {
      this.#pending = this.#choice.reasoning + this.#pending;
      this.#choice.reasoning = "";
    }
    this.#guessed = false;
  }

  #restart(thinking: boolean): void {
    [this.thinking, this.#pending, this.#fresh, this.#marked] = [thinking, "", true, true];
    this.#hasWords = false;
  }

  #send(text: string): void {
    const channel = this.thinking || this.#guessed ? "reasoning" : "text";
    let piece = text;
    if (this.#fresh && (this.#marked || this.thinking) && text.trim()) {
      const gap = /\S$/.test(this.#choice[channel].slice(-1)) ? "\n\n" : "";
      piece = gap + text.trimStart();
    }
    if (!piece) return;
    this.#fresh = false;
    this.#choice[channel] += piece;
    this.#emit(channel, piece);
  }
}
