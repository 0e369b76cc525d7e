// Code, strings and the elements of call markup, inside which a marker is data. A quote counts only if it is closed:
// a model that forgets a backtick must not get an invented turn past its end token.

interface Span {
  opener: string;
  /** Inline code and quoted words end with their line. Fences and the values of arguments do not. */
  oneLine: boolean;
}

const DELIMITERS =
  /\n|\\["'\\]|`+|~{3,}|<\|"\|>|<escape>|<\|(?:open|close)\|>tools|["']|<\/?[\p{L}｜][\p{L}\w:｜.-]{0,63}/gu;
const NEVER_CLOSED = /^(?:br|hr|img|input|link|meta|https?:.*)$/;
const DEEPEST = 8;
/** Each quote that proves unclosed has cost a search. After this many, the text is junk. */
const MOST_UNCLOSED = 64;
const CONTEXT = 64;
/** A quote that is still open after this many characters is taken to be one. */
const LONGEST_WAIT = 32_768;

export class Quotes {
  /** Text is only looked at once a marker turns up, which in most replies is never. */
  #unread = "";
  #before = "";
  #unclosed = 0;
  #span: Span | undefined;
  readonly #elements: string[] = [];

  add(text: string): void {
    this.#unread += text;
  }

  /** The last characters that were added. */
  get before(): string {
    this.#read();
    return this.#before;
  }

  /** How much of `rest` is inside a quote that is open now: 0 for none, undefined if more text must come first. */
  quotedLength(rest: string, final: boolean): number | undefined {
    this.#read();
    const text = rest.slice(0, LONGEST_WAIT);
    for (; this.#unclosed < MOST_UNCLOSED; this.#unclosed++) {
      const element = this.#elements.at(-1);
      const end = this.#span ? endOfSpan(this.#span, text, final) : element ? endOfElement(element, text) : 0;
      if (end === undefined && rest.length >= LONGEST_WAIT) return LONGEST_WAIT;
      if (end === undefined ? !final : end >= 0) return end;
      if (this.#span) this.#span = undefined;
      else this.#elements.pop();
    }
    return 0;
  }

  #read(): void {
    const text = this.#before + this.#unread;
    const start = this.#before.length;
    for (const { 0: mark, index } of this.#unread.matchAll(DELIMITERS)) {
      const at = start + index;
      if (!this.#span) this.#open(mark, text.slice(Math.max(0, at - CONTEXT), at));
      else if (mark === "\n" ? this.#span.oneLine : closes(this.#span, mark, text[at + mark.length])) {
        this.#span = undefined;
      }
    }
    this.#before = text.slice(-CONTEXT);
    this.#unread = "";
  }

  #open(opener: string, before: string): void {
    if (opener === "\n" || opener[0] === "\\" || opener.startsWith("<|close")) return;
    if (opener === '"' || opener === "'") {
      const isValue = /(?:["']: ?|\w=)$/.test(before);
      if (isValue || /(?:^|[\s([{,])$/.test(before)) this.#span = { opener, oneLine: !isValue };
    } else if (opener[0] !== "<" || opener[1] === "|" || opener === "<escape>") {
      this.#span = { opener, oneLine: opener.length < 3 };
    } else if (opener[1] === "/") {
      const depth = this.#elements.lastIndexOf(opener.slice(2));
      if (depth >= 0) this.#elements.length = depth;
    } else if (/(?:^|[\n>[])[ \t]*$/.test(before) && !NEVER_CLOSED.test(opener.slice(1))) {
      if (this.#elements.push(opener.slice(1)) > DEEPEST) this.#elements.shift();
    }
  }
}

/** A span closes with the mark that opened it, but for the calls of Kimi K3. */
const closerOf = (opener: string) => (opener === "<|open|>tools" ? "<|close|>tools" : opener);
const isFence = (mark: string) => /^(?:```|~~~)/.test(mark);

/** These close nothing: a fence before a language's name or inside a JSON string, and an apostrophe in a word. */
function closes({ opener }: Span, mark: string, next = ""): boolean {
  if (isFence(opener)) return mark.startsWith(opener) && !/[\w\\"]/.test(next);
  return mark === closerOf(opener) && !(opener === "'" && /\w/.test(next));
}

/** Where the span's closing mark is: -1 if it has none, undefined if that is not known yet. */
function endOfSpan(span: Span, text: string, final: boolean): number | undefined {
  for (const { 0: mark, index } of text.matchAll(DELIMITERS)) {
    if (mark === "\n" && span.oneLine) return -1;
    if (!mark.startsWith(closerOf(span.opener))) continue;
    const next = text[index + mark.length];
    if (next === undefined && !final) return undefined;
    if (mark === '"' && !span.oneLine && /\w/.test(next ?? "")) return -1;
    if (closes(span, mark, next)) return index;
    if (isFence(span.opener) && text[index - 1] === "\n") return -1;
  }
  return undefined;
}

/** The same for an element. One that opens again before it closes was left open. */
function endOfElement(name: string, text: string): number | undefined {
  const [end, again] = [text.indexOf(`</${name}`), text.indexOf(`<${name}`)];
  if (again >= 0 && (end < 0 || again < end)) return -1;
  return end < 0 ? undefined : end;
}
