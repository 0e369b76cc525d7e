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
  #lastAt: unknown;

  note(line: JsonObject): void {
    this.#lines++;
    this.#lastAt = line.created_at;
  }

  lacksItsEnd(last: JsonObject): boolean {
    const tokens = count(last.eval_count) ?? 0;
    if (tokens <= this.#lines + MARKUP_TOKENS) return false;
    if (this.#lines === 0) return true;
    // A line may hold several tokens, and hidden thinking is counted too. So the reply must also end in a silence.
    const silentMs = timeOf(last.created_at) - timeOf(this.#lastAt);
    const tokenMs = Number(last.eval_duration) / NANOSECONDS_PER_MS / tokens;
    return tokenMs > 0 && silentMs > tokenMs * MARKUP_TOKENS;
  }
}

/** In milliseconds, with the fraction that `Date.parse` drops. */
function timeOf(stamp: unknown): number {
  const fraction = /\.\d{3}(\d+)/.exec(String(stamp))?.[1] ?? "0";
  return Date.parse(String(stamp)) + Number(`0.${fraction}`);
}
