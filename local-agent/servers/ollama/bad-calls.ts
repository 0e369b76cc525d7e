// How Ollama shows that it could not read a tool call. It has no one way of saying so.
import type { JsonObject } from "../../../src/shared/json.ts";
import { count } from "../../json-fields.ts";
import type { ServerError } from "../../server-error.ts";

export const NANOSECONDS_PER_MS = 1e6;
/** More than a reply's own markup takes, such as its thinking tags and its end, and less than the shortest call. */
const MARKUP_TOKENS = 12;

/** A model family's parser passes its complaint on bare, even if that is only "EOF". */
const ABOUT_SYNTAX = /^EOF$|pars|malformed|invalid|unterminated|mismatched|missing|\bexpected|empty|declared|\btool/i;
const ABOUT_OLLAMA = /runner|server|running the model|sequence|template|image|format\b.*schema|schema.*format/i;

export const isParserError = ({ status, failure, message }: ServerError) =>
  status === 500 && !failure && ABOUT_SYNTAX.test(message) && !ABOUT_OLLAMA.test(message);

/**
 * The parser that Ollama derives from a template drops an unreadable call, or one of an unknown tool, and ends the
 * reply as usual. Only the counts show that the model wrote more than was sent.
 */
export class SentOutput {
  #lines = 0;
  #bytes = 0;
  #lastAt: unknown;

  note(text: string, line: JsonObject): void {
    this.#lines++;
    this.#bytes += Buffer.byteLength(text);
    this.#lastAt = line.created_at;
  }

  lacksItsEnd(last: JsonObject): boolean {
    const tokens = count(last.eval_count) ?? 0;
    // No token is shorter than a byte.
    if (tokens > this.#bytes + MARKUP_TOKENS) return true;
    // A line is usually one token, but need not be. So Ollama's clock must also show a silence at the end.
    const silentMs = Date.parse(String(last.created_at)) - Date.parse(String(this.#lastAt)) - 1;
    const tokenMs = Number(last.eval_duration) / NANOSECONDS_PER_MS / tokens;
    return tokens > this.#lines + MARKUP_TOKENS && tokenMs > 0 && silentMs > tokenMs * MARKUP_TOKENS;
  }
}
