import { GatewayError } from "../shared/errors.ts";
import { parseLossless } from "../shared/json.ts";
import { LIMITS, MIB } from "../shared/limits.ts";
import { shapeOf } from "./json-shape.ts";

const DISCARD = { bytes: 4 * LIMITS.bodyBytes, ms: 1000 };

const decoder = new TextDecoder();

/** The size that the request declares, if any. Throws if that is too large. */
export function declaredSize(request: Request): number | undefined {
  const declared = request.headers.get("content-length");
  if (Number(declared) > LIMITS.bodyBytes) throw tooLarge();
  return declared === null ? undefined : Number(declared) || 0;
}

/** The body as UTF-8 without a byte-order mark, whatever its content type says. `hold` may refuse a size by throwing. */
export async function readBytes(request: Request, hold?: (bytes: number) => void): Promise<Uint8Array> {
  const declared = declaredSize(request);
  if (declared !== undefined) hold?.(declared);
  const bytes = declared === undefined ? await readUndeclared(request, hold) : await request.bytes();
  const [first, second] = bytes;
  if (first === 0xef && second === 0xbb) return bytes.subarray(3);
  const utf16 = first === 0xff && second === 0xfe ? "utf-16le" : first === 0xfe && second === 0xff && "utf-16be";
  return utf16 ? new TextEncoder().encode(new TextDecoder(utf16).decode(bytes)) : bytes;
}

/** Big integers come as `parseLossless` gives them. */
export async function readJson(request: Request): Promise<unknown> {
  const bytes = await readBytes(request);
  const text = decoder.decode(bytes);
  const { depth, hasBigInteger } = shapeOf(text);
  if (depth > LIMITS.jsonDepth) {
    const message = `The request body is nested more than ${LIMITS.jsonDepth} levels deep. Flatten it and send it again.`;
    throw new GatewayError("invalid_request_error", message);
  }
  try {
    return hasBigInteger ? parseLossless(text) : JSON.parse(text);
  } catch (error) {
    throw new GatewayError("invalid_request_error", `${whyNotJson(bytes, error)} Send one uncompressed JSON object.`);
  }
}

// The parser's own message quotes the body, so only its position is kept.
function whyNotJson(bytes: Uint8Array, error: unknown): string {
  if (bytes.length === 0) return "The request body is empty.";
  const position = /at position \d+/.exec(String(error));
  return `The request body is not valid JSON${position ? ` ${position[0]}` : ""}.`;
}

async function readUndeclared(request: Request, hold?: (bytes: number) => void): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of request.body?.values({ preventCancel: true }) ?? []) {
    size += piece.length;
    if (size > LIMITS.bodyBytes) throw tooLarge();
    hold?.(size);
    pieces.push(piece);
  }
  return new Blob(pieces).bytes();
}

/**
 * Reads a refused request to its end, within bounds. A client that is still sending when the connection closes sees a
 * broken pipe in place of the refusal.
 */
export async function discardBody({ body }: Request): Promise<void> {
  if (!body || body.locked) return;
  const reader = body.getReader();
  const timer = setTimeout(() => reader.cancel().catch(() => {}), DISCARD.ms);
  try {
    for (let size = 0; size < DISCARD.bytes; ) size += (await reader.read()).value?.length ?? Infinity;
  } catch {
    // The client has gone.
  } finally {
    clearTimeout(timer);
  }
}

function tooLarge(): GatewayError {
  const limit = `${LIMITS.bodyBytes / MIB} MiB`;
  return new GatewayError("request_too_large", `The request body is over ${limit}. Send fewer or smaller messages.`);
}
