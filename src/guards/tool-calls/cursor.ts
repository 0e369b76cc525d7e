/**
 * Thrown by a parser that cannot go on. Its cursor is left where it stopped: at the end, if the text was cut off.
 * There is only one, because recording a stack costs more than the parsing does.
 */
const MALFORMED = new Error("The text is malformed.");

/** A position in a text. Patterns given to it are sticky. */
export class Cursor {
  readonly text: string;
  at = 0;
  /** The kinds of departure from JSON that were read so far. */
  readonly repairs = new Set<string>();

  constructor(text: string) {
    this.text = text;
  }

  get ended(): boolean {
    return this.at >= this.text.length;
  }

  get rest(): string {
    return this.text.slice(this.at);
  }

  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.peek(pattern);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  need(pattern: RegExp): RegExpExecArray {
    return this.take(pattern) ?? this.fail();
  }

  /** The text before the next `end`, which is passed too. */
  until(end: string): string {
    const index = this.text.indexOf(end, this.at);
    if (index < 0) this.failAtEnd();
    const text = this.text.slice(this.at, index);
    this.at = index + end.length;
    return text;
  }

  skipSpace(): this {
    this.take(/\s*/y);
    return this;
  }

  fail(): never {
    throw MALFORMED;
  }

  failAtEnd(): never {
    this.at = this.text.length;
    return this.fail();
  }
}

/** What `read` gives, or undefined where the text is malformed. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}
