// The lines of /api/chat as an OpenAI chat completion, streamed or whole.
import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { StringDecoder } from "node:string_decoder";
import type { Usage } from "../../../src/shared/chat.ts";
import { field, isObject, type JsonObject, parseLossless, tryParse } from "../../../src/shared/json.ts";
import { LIMITS } from "../../../src/shared/limits.ts";
import { SECOND } from "../../../src/shared/time.ts";
import { count, rows } from "../../json-fields.ts";
import { REFUSALS } from "../../refusals.ts";
import { readChunks } from "../../server-client.ts";
import { errorFromServer, ServerError } from "../../server-error.ts";
import type { ChatCall } from "../driver.ts";
import { isParserError, SentOutput } from "./bad-calls.ts";

/** Ollama stops a model that writes one token 30 times over. Some versions say so, and others just end the stream. */
const REPEAT_LIMIT = /token repeat limit/;
const STOPPED_FOR_REPEATS = { done: true, done_reason: "repetition" };

export class NativeReply {
  readonly #call: ChatCall;
  readonly #streams: boolean;
  readonly #holdsCalls: boolean;
  readonly #head: JsonObject;
  /** What has not been sent yet: all of an unstreamed reply. */
  readonly #unsent = { content: "", reasoning: "", calls: [] as JsonObject[], logprobs: [] as JsonObject[] };
  readonly #sent = new SentOutput();
  #callCount = 0;
  #role: string | undefined = "assistant";
  #last?: JsonObject;

  /** `holdsCalls` keeps tool calls back until the usage has shown that the history was whole. */
  constructor(call: ChatCall, holdsCalls: boolean) {
    const { stream, model } = call.request.fields;
    this.#call = call;
    this.#streams = stream === true;
    this.#holdsCalls = holdsCalls;
    const object = this.#streams ? "chat.completion.chunk" : "chat.completion";
    this.#head = { id: `chatcmpl-${shortId()}`, object, created: Math.floor(Date.now() / SECOND), model };
  }

  /** Passes the output on, and gives the last line, which holds the counts. */
  async read(reply: Promise<IncomingMessage>): Promise<JsonObject> {
    try {
      return await this.#readLines(await reply);
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      if (REPEAT_LIMIT.test(error.message)) {
        this.#last = STOPPED_FOR_REPEATS;
        return this.#last;
      }
      if (this.#offersTools && isParserError(error)) error.fields.failure = "bad_tool_call";
      throw error;
    }
  }

  async #readLines(reply: IncomingMessage): Promise<JsonObject> {
    const decoder = new StringDecoder();
    let partial = "";
    await readChunks(reply, (chunk) => {
      const lines = decoder.write(chunk).split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      if (partial.length > LIMITS.upstreamReplyBytes) throw REFUSALS.replyTooLarge;
      for (const line of lines) this.#take(line);
      return this.#call.answer.drained();
    });
    this.#take(partial);
    // A connection that breaks has thrown by now. This stream was ended on purpose, perhaps in the middle of a call.
    if (!this.#last && (this.#call.generation.hasOutput || this.#offersTools)) this.#last = STOPPED_FOR_REPEATS;
    if (!this.#last) throw REFUSALS.brokeOff;
    return this.#last;
  }

  /** `cut`: the context was full, so the model may have lost the start of the history. */
  end(counted: Usage, cut: boolean): void {
    const { answer, request } = this.#call;
    const repeated = this.#last === STOPPED_FOR_REPEATS;
    const usage = repeated ? undefined : counted;
    if (cut) this.#unsent.calls.length = 0;
    // An older gateway, which sends no estimate, would take `repetition` for a good end.
    const asLength = cut || (repeated && request.promptTokens === undefined);
    const told = asLength ? "length" : this.#last?.done_reason || "stop";
    const finish_reason = told === "stop" && (this.#callCount > 0 || this.#droppedCall()) ? "tool_calls" : told;
    if (this.#streams) {
      this.#flush(true);
      const wantsUsage = usage && field(request.fields.stream_options, "include_usage") === true;
      const finish = this.#event({ choices: [{ index: 0, delta: { role: this.#role }, finish_reason }] });
      answer.endStream(`${finish}${wantsUsage ? this.#event({ choices: [], usage }) : ""}data: [DONE]\n\n`);
    } else {
      const { delta, logprobs } = this.#takeUnsent(true);
      const choice = { index: 0, message: { ...delta, content: delta.content ?? "" }, finish_reason, logprobs };
      answer.send(JSON.stringify({ ...this.#head, choices: [choice], usage }));
    }
  }

  get #offersTools(): boolean {
    return rows(this.#call.request.fields, "tools").length > 0;
  }

  /** The gateway reads `tool_calls` with no call as one that the server dropped. */
  #droppedCall(): boolean {
    // A stop sequence is not sent either, and under a format Ollama may generate twice.
    const { stop, response_format } = this.#call.request.fields;
    const mayHideMore = [stop ?? []].flat().length > 0 || (field(response_format, "type") ?? "text") !== "text";
    return this.#offersTools && !mayHideMore && this.#sent.lacksItsEnd(this.#last ?? {});
  }

  #take(text: string): void {
    if (!text.trim()) return;
    const line = tryParse(text);
    if (!isObject(line)) throw REFUSALS.brokeOff;
    if (line.error) throw errorFromServer(count(line.status) ?? 500, text);
    if (line.done) this.#last = line;

    const { content, thinking, tool_calls } = isObject(line.message) ? line.message : ({} as JsonObject);
    const unsent = this.#unsent;
    if (content || thinking || tool_calls) this.#call.generation.output();
    if (content || thinking) this.#sent.note(line);
    unsent.content += content ?? "";
    unsent.reasoning += thinking ?? "";
    if (line.logprobs) unsent.logprobs.push(...rows(line, "logprobs"));
    for (const { id, function: called } of tool_calls
      ? rows(field(parseLossless(text), "message"), "tool_calls")
      : []) {
      unsent.calls.push({
        index: this.#callCount++,
        id: id || `call_${shortId()}`,
        type: "function",
        function: { name: field(called, "name"), arguments: JSON.stringify(field(called, "arguments") ?? {}) },
      });
    }
    if (this.#streams) this.#flush(!this.#holdsCalls);
  }

  #flush(withCalls: boolean): void {
    const { content, reasoning, calls } = this.#unsent;
    if (!content && !reasoning && !(withCalls && calls.length > 0)) return;
    this.#call.answer.write(this.#event({ choices: [{ index: 0, ...this.#takeUnsent(withCalls) }] }));
  }

  #takeUnsent(withCalls: boolean) {
    const unsent = this.#unsent;
    const delta = {
      role: this.#role,
      reasoning: unsent.reasoning || undefined,
      content: unsent.content || undefined,
      tool_calls: withCalls && unsent.calls.length > 0 ? unsent.calls.splice(0) : undefined,
    };
    this.#role = undefined;
    unsent.content = unsent.reasoning = "";
    return { delta, logprobs: unsent.logprobs.length > 0 ? { content: unsent.logprobs.splice(0) } : undefined };
  }

  #event(fields: JsonObject): string {
    return `data: ${JSON.stringify({ ...this.#head, ...fields })}\n\n`;
  }
}

export function usageIn({ prompt_eval_count, eval_count }: JsonObject): Usage {
  const [prompt_tokens = 0, completion_tokens = 0] = [count(prompt_eval_count), count(eval_count)];
  return { prompt_tokens, completion_tokens, total_tokens: prompt_tokens + completion_tokens };
}

const shortId = () => randomUUID().slice(0, 8);
