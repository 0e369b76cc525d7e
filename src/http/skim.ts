// Finds its way through JSON bytes without building values, at a fraction of a parse's time and none of its memory.
// It does not validate: on malformed input it gives nonsense, always ends, and leaves the complaint to the parser.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const DOT = 0x2e;
/** An integer this long may not survive as a JavaScript number. */
const BIG_INTEGER_DIGITS = 16;

const opens = (byte = 0) => byte === 0x5b || byte === 0x7b;
const closes = (byte = 0) => byte === 0x5d || byte === 0x7d;
const isDigit = (byte = 0) => byte >= 0x30 && byte <= 0x39;
const decoder = new TextDecoder();

export interface Extent {
  /** Just past the value. */
  end: number;
  depth: number;
  hasBigInteger: boolean;
}

/** Measures the value that starts at or after `start`. */
export function measure(bytes: Uint8Array, start: number): Extent {
  let [at, level, depth, digits, hasBigInteger] = [start, 0, 0, 0, false];
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    digits = isDigit(byte) ? digits + 1 : 0;
    if (byte === QUOTE) at = closingQuote(bytes, at);
    else if (opens(byte)) depth = Math.max(depth, ++level);
    else if (closes(byte) ? level-- === 0 : level === 0 && (byte === COMMA || byte === COLON)) break;
    else if (digits === BIG_INTEGER_DIGITS && bytes[at - digits] !== DOT) hasBigInteger = true;
  }
  return { end: at, depth, hasBigInteger };
}

function closingQuote(bytes: Uint8Array, opening: number): number {
  for (let at = bytes.indexOf(QUOTE, opening + 1); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) {
    let before = at - 1;
    while (bytes[before] === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return bytes.length;
}

/** The items of an array; for an object, its keys and values in turn. */
export function* children(bytes: Uint8Array | undefined): Generator<Uint8Array> {
  let at = bytes ? firstByte(bytes) : 0;
  if (!bytes || !opens(bytes[at])) return;
  while (at < bytes.length && !closes(bytes[at])) {
    const { end } = measure(bytes, at + 1);
    yield bytes.subarray(at + 1, end);
    at = end;
  }
}

/** The bytes from the start of an object's field onward. Only what precedes the field is scanned. */
export function fieldBytes(bytes: Uint8Array | undefined, name: string): Uint8Array | undefined {
  let at = bytes ? firstByte(bytes) : 0;
  if (!bytes || !opens(bytes[at])) return undefined;
  while (at < bytes.length && !closes(bytes[at])) {
    const colon = measure(bytes, at + 1).end;
    if (decoder.decode(bytes.subarray(at + 1, colon)).trim() === `"${name}"`) return bytes.subarray(colon + 1);
    at = measure(bytes, colon + 1).end;
  }
  return undefined;
}

/** The JSON text of the value at the start of `bytes`, cut to `most` bytes. */
export function source(bytes: Uint8Array | undefined, most: number): string {
  const head = bytes?.subarray(0, most) ?? new Uint8Array();
  return decoder.decode(head.subarray(0, measure(head, 0).end)).trim();
}

function firstByte(bytes: Uint8Array): number {
  return bytes.findIndex((byte) => byte > 0x20);
}
