// Finds its way through JSON bytes without building values, at a fraction of a parse's time and none of its memory.
// It does not validate: on malformed input it gives nonsense, always ends, and leaves the complaint to the parser.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;

const opens = (byte = 0) => byte === 0x5b || byte === 0x7b;
const closes = (byte = 0) => byte === 0x5d || byte === 0x7d;
const decoder = new TextDecoder();

/** Just past the value that starts at or after `start`. */
function endOfValue(bytes: Uint8Array, start: number): number {
  let at = start;
  for (let level = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) at = closingQuote(bytes, at);
    else if (opens(byte)) level++;
    else if (closes(byte) ? level-- === 0 : level === 0 && (byte === COMMA || byte === COLON)) break;
  }
  return at;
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
    const end = endOfValue(bytes, at + 1);
    yield bytes.subarray(at + 1, end);
    at = end;
  }
}

/** The bytes from the start of an object's field onward. Only what precedes the field is scanned. */
export function fieldBytes(bytes: Uint8Array | undefined, name: string): Uint8Array | undefined {
  let at = bytes ? firstByte(bytes) : 0;
  if (!bytes || !opens(bytes[at])) return undefined;
  while (at < bytes.length && !closes(bytes[at])) {
    const colon = endOfValue(bytes, at + 1);
    if (decoder.decode(bytes.subarray(at + 1, colon)).trim() === `"${name}"`) return bytes.subarray(colon + 1);
    at = endOfValue(bytes, colon + 1);
  }
  return undefined;
}

/** The JSON text of the value at the start of `bytes`, cut to `most` bytes. */
export function source(bytes: Uint8Array | undefined, most: number): string {
  const head = bytes?.subarray(0, most) ?? new Uint8Array();
  return decoder.decode(head.subarray(0, endOfValue(head, 0))).trim();
}

function firstByte(bytes: Uint8Array): number {
  return bytes.findIndex((byte) => byte > 0x20);
}
