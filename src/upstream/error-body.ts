// Reads facts out of a provider's error, in any of the shapes that servers use.
import { isObject, type JsonObject, tryParse } from "../shared/json.ts";
import { SECOND } from "../shared/time.ts";

/** An error inside a 200 may name the status that it would have had, or only say by name that it is a rate limit. */
export function statusIn(error: unknown): number {
  if (!isObject(error)) return 500;
  const names = [error.code, error.type, isObject(error.metadata) && error.metadata.error_type];
  if (names.some((name) => typeof name === "string" && name.startsWith("rate_limit"))) return 429;
  const numbers = [error.status, error.code].map((value) => (typeof value === "object" ? 0 : Number(value)));
  return numbers.find((status) => status >= 400 && status < 600) ?? 500;
}

/** OpenRouter may give the seconds to wait in the body, which is the only place left once a stream has begun. */
export function retryAfterIn(body: string): number | undefined {
  const parsed = tryParse(body);
  const availability = isObject(parsed) && isObject(parsed.error) && parsed.error.availability;
  const seconds = isObject(availability) && availability.retry_after;
  return typeof seconds === "number" && seconds >= 0 && seconds < Infinity ? seconds * SECOND : undefined;
}

/** OpenRouter says only "Provider returned error", and keeps the vendor's own error in `metadata.raw`. */
export function messageIn(body: string): string | undefined {
  const json = tryParse(body);
  const parsed: unknown = Array.isArray(json) ? json[0] : json;
  if (!isObject(parsed)) return undefined;
  const { message, metadata } = isObject(parsed.error) ? parsed.error : ({} as JsonObject);
  const raw = isObject(metadata) && (isObject(metadata.raw) ? JSON.stringify(metadata.raw) : metadata.raw);
  const vendor = typeof raw === "string" && raw ? (messageIn(raw) ?? raw) : undefined;
  return [vendor, message, parsed.error, parsed.message, parsed.detail].find((words) => typeof words === "string");
}

const CONTEXT_SIZE = /n_ctx\W{1,5}(\d+)|context (?:length|size)(?: is| of only|) \(?(\d+)|> (\d+) maximum/i;
const PROMPT_SIZE =
  /n_(?:prompt_tokens|keep)\W{1,5}(\d+)|(\d+) (?:in (?:the|your) (?:messages|prompt)|input tokens|of text input)|too long: (\d+) tokens/i;

/** The sizes that an overflow error names, in tokens. */
export function sizesIn(body: string): { contextTokens?: number; promptTokens?: number } {
  const find = (pattern: RegExp) => Number(pattern.exec(body)?.slice(1).find(Boolean)) || undefined;
  return { contextTokens: find(CONTEXT_SIZE), promptTokens: find(PROMPT_SIZE) };
}
