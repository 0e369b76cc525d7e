import { type Choice, textOf } from "../../shared/chat.ts";
import { Channels, type CleanOptions, type Emit } from "./channels.ts";
import { holdsHeader, LONGEST_HEADER, readHeader, readRole, restoreStripped } from "./headers.ts";
import { MARKER_START, type Marker, markerAt, PLAIN_TAGS } from "./markers.ts";
import { goesOn, isMention, isMentionInThinking, isMentionOfEnd, isSubject, opensTurn, QUOTED } from "./mentions.ts";
import { Quotes } from "./quotes.ts";

/** How many characters after a marker decide what it is. */
const LOOKAHEAD = { think: 8, endThink: 2, filler: 2, endTurn: 32, startTurn: 32, endMessage: 32, header: 2 };
/** More markers than this are junk. They stay in the text, where the runaway watch sees them. */
const MOST_REMOVED = 128;
/** How much of the user's last message is read to see what it is about. */
const ASKED = 2000;

/** Takes the template's markers out of one choice's text, with the same result however the text is split. */
export class Cleaner {
  /** The turn has ended. `ranOn`: the model went on writing after that. */
  ended: false | "cleanly" | "ranOn" = false;
  readonly #channels: Channels;
  readonly #request: CleanOptions["request"];
  #quotes = new Quotes();
  /** Starts with a marker that cannot be judged yet. */
  #held = "";
  #retryAt = 0;
  #begun = false;
  #removed = 0;
  /** The marker that opened the thinking, or the kind of Harmony message that is open. */
  #opened = "";
  /** The answer has quoted the start of a pair, so the end is quoted too. */
  readonly #quotedPair = { think: false, turn: false };

  constructor(choice: Choice, emit: Emit, options: CleanOptions) {
    this.#channels = new Channels(choice, emit, options);
    this.#request = options.request;
  }

  get hasText(): boolean {
    return this.#channels.hasText;
  }

  get #offersNoTools(): boolean {
    return this.#request !== undefined && !this.#request.tools?.length;
  }

  push(piece: string): void {
    if (this.ended) {
      if (piece.trim() && typeof markerAt(piece.trim()) !== "object") this.ended = "ranOn";
      return;
    }
    if (this.#begun && !this.#held && !MARKER_START.test(piece)) {
      this.#quotes.add(piece);
      this.#channels.write(piece);
    } else {
      this.#held += piece;
      if (this.#held.length >= this.#retryAt) this.#scan(false);
    }
    this.#channels.flush();
  }

  /** Judges what is held, as no more text will follow it. */
  settle(): void {
    if (this.#held) this.#scan(true);
  }

  end(cutOff: boolean): void {
    this.settle();
    this.#channels.end(cutOff && !this.ended);
  }

  #scan(final: boolean): void {
    while (this.#held && !this.ended) {
      const at = this.#held.search(this.#begun ? MARKER_START : /\S/);
      if (at !== 0) this.#keep(at < 0 ? this.#held.length : at);
      else if (!this.#step(final)) break;
    }
    // A long wait for a quote to close must not search the same text again for each token.
    this.#retryAt = this.#held.length > 1024 ? this.#held.length * 1.125 : 0;
  }

  /** Deals with the start of the held text. False if more must come first. */
  #step(final: boolean): boolean {
    // With tools on offer such text may hold a call, and the tool-call guard reads it.
    if (!this.#begun && !this.#removed && this.#offersNoTools) {
      const restored = restoreStripped(this.#held, final);
      if (restored === undefined) return false;
      this.#held = restored;
    }
    const marker = markerAt(this.#held);
    if (marker === "partial" && !final) return false;
    if (typeof marker !== "object") {
      this.#begun = true;
      this.#keep(1);
      return true;
    }
    const quoted = this.#quotes.quotedLength(this.#held, final);
    if (quoted === undefined) return false;
    if (quoted) {
      this.#keep(quoted);
      return true;
    }
    const rest = this.#held.slice(marker.text.length);
    const needsHeader = marker.kind === "header" || marker.text === "<|call|>";
    if (!final && (needsHeader ? !holdsHeader(rest) : rest.length < LOOKAHEAD[marker.kind])) return false;
    const after = rest.slice(0, needsHeader ? LONGEST_HEADER : LOOKAHEAD[marker.kind]);
    if (!this.#obey(marker, this.#quotes.before, after)) {
      this.#channels.write(marker.text);
      this.#quotes.add(QUOTED);
      this.#held = rest;
    }
    return true;
  }

  /** Does what the marker stands for. False if it is only text. */
  #obey(marker: Marker, before: string, after: string): boolean {
    const { text, kind } = marker;
    if (kind === "endTurn") return this.#isReal(text, before, after) && this.#endTurn(text.length);
    if (kind === "startTurn") return this.#startTurn(text, before, after);
    if (kind === "header") return this.#startMessage(before, after);
    if (this.#removed >= MOST_REMOVED) return kind === "endMessage" && this.#endTurn(text.length);
    if (kind === "endMessage") return this.#isReal(text, before, after) && this.#endMessage(text, after);
    if (kind === "think") return this.#startThinking(text, before, after);
    if (kind === "endThink") return this.#endThinking(text, before, after);
    if (isMention(before, after) && goesOn(after)) return false;
    return before.trim() || this.#channels.thinking ? this.#remove(text.length) : this.#switchTo(false, text.length);
  }

  #isReal(token: string, before: string, after: string): boolean {
    const paired = this.#quotedPair.turn;
    this.#quotedPair.turn = false;
    const asked = () => textOf(this.#request?.messages.findLast(({ role }) => role === "user")?.content).slice(-ASKED);
    return !paired && (opensTurn(after) || !isMentionOfEnd(token, before, after, asked));
  }

  #startThinking(tag: string, before: string, after: string): boolean {
    const { thinking, hasText } = this.#channels;
    if (isPlain(tag) && (hasText || thinking || this.#promptNames(tag))) return false;
    if (before.trim() ? isMention(before, after) : isSubject(after)) {
      this.#quotedPair.think ||= !thinking && !goesOn(after);
      return false;
    }
    if (thinking) return this.#remove(tag.length);
    this.#opened = tag;
    return this.#switchTo(true, tag.length);
  }

  #endThinking(tag: string, before: string, after: string): boolean {
    const opener = tag.replace("/", "");
    const expected = opener === this.#opened || (this.#channels.awaitsClosingTag && !this.#promptNames(opener));
    if (isPlain(tag) && !expected) return false;
    if (this.#channels.thinking) return !isMentionInThinking(before, after) && this.#switchTo(false, tag.length);
    const paired = this.#quotedPair.think;
    this.#quotedPair.think = false;
    const isLikely = this.#channels.awaitsClosingTag || (before.endsWith("\n") && after.startsWith("\n"));
    const mentioned = isLikely ? isMentionInThinking(before, after) : isMention(before, after);
    if (paired || mentioned || !this.#channels.closeUnopened()) return false;
    return this.#switchTo(false, tag.length);
  }

  #startTurn(token: string, before: string, after: string): boolean {
    // <s> is also HTML, for text that is struck out.
    if (token === "<s>" || isMention(before, after) || before.trimEnd().endsWith(QUOTED)) {
      this.#quotedPair.turn = !goesOn(after);
      return false;
    }
    const role = readRole(after);
    if (role === "other" || (role && this.hasText)) return this.#endTurn(0);
    return this.#removed < MOST_REMOVED && this.#remove(token.length + (role ?? 0));
  }

  #startMessage(before: string, after: string): boolean {
    const header = readHeader(this.#held);
    if (!header || this.#removed >= MOST_REMOVED) return false;
    const { opens, length } = header;
    if (opens !== "call" && isMention(before, length ? this.#held.slice(length, length + 2) : after)) {
      this.#quotedPair.turn = true;
      return false;
    }
    if (opens === "other") return this.#endTurn(0);
    this.#opened = opens;
    // The header of a call is left for the tool-call guard to read, if there are tools to call.
    if (opens !== "call" || this.#offersNoTools) {
      return this.#switchTo(opens === "thinking", length);
    }
    if (this.#channels.thinking) this.#switchTo(false, 0);
    this.#keep(length);
    return true;
  }

  #endMessage(token: string, after: string): boolean {
    const next = after.trimStart();
    const anotherCall = readHeader(next)?.opens === "call";
    const anotherMessage = this.#channels.thinking || /^<\|(?:start\|>assistant|channel\|>)/.test(next);
    if (token === "<|call|>" ? !anotherCall : this.#opened === "answer" || !anotherMessage) {
      return this.#endTurn(token.length);
    }
    // With no header before it, the first message is thinking whose header was in the prompt.
    if (!this.#opened && token === "<|end|>") this.#channels.closeUnopened();
    return this.#switchTo(false, token.length);
  }

  #promptNames(tag: string): boolean {
    const prompts = this.#request?.messages.filter(({ role }) => role !== "assistant" && role !== "tool");
    return prompts?.some(({ content }) => textOf(content).includes(tag)) ?? false;
  }

  #keep(length: number): void {
    const text = this.#held.slice(0, length);
    this.#held = this.#held.slice(length);
    this.#quotes.add(text);
    this.#channels.write(text);
  }

  #remove(length: number): true {
    this.#held = this.#held.slice(length);
    this.#removed++;
    return true;
  }

  #switchTo(thinking: boolean, length: number): true {
    this.#channels.switchTo(thinking);
    this.#quotes = new Quotes();
    this.#quotedPair.think = this.#quotedPair.turn = false;
    return this.#remove(length);
  }

  #endTurn(length: number): true {
    const rest = this.#held.slice(length).replace(/<[^<>]{1,32}>/g, "");
    this.ended = rest.trim() ? "ranOn" : "cleanly";
    this.#held = "";
    return true;
  }
}

const isPlain = (tag: string) => PLAIN_TAGS.includes(tag.replace(/[</>]/g, ""));
