// The OpenAI chat format, as far as the servers agree on it.
import { createHash } from "node:crypto";
import { isObject, type JsonObject } from "../../src/shared/json.ts";
import type { Outcome } from "./generate.ts";
import { argumentText, countTokens } from "./prompt.ts";
import { type Exchange, sendJson } from "./serve.ts";
import type { Call, ShownMessage, ShownTool } from "./types.ts";

export const object = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const objects = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isObject) : []);
export const randomId = (length: number) => crypto.randomUUID().replaceAll("-", "").slice(0, length);
export const sseData = (event: unknown) => `data: ${JSON.stringify(event)}\n\n`;

/** `reasoningField` is the one field from which this server reads past reasoning. */
export function readMessages(body: JsonObject, reasoningField: string): ShownMessage[] {
  return objects(body.messages).map((message) => {
    const parts = objects(message.content);
    const reasoning = message[reasoningField];
    return {
      role: String(message.role),
      content: typeof message.content === "string" ? message.content : parts.map(({ text }) => text ?? "").join(""),
      images: parts.filter(({ type }) => type === "image_url").length,
      reasoning: typeof reasoning === "string" ? reasoning : undefined,
      calls: objects(message.tool_calls).map((call) => {
        const { name, arguments: args } = object(call.function);
        return { name: String(name), arguments: typeof args === "string" ? args : object(args) };
      }),
    };
  });
}

export function readTools(body: JsonObject): ShownTool[] {
  return objects(body.tools).map((tool) => {
    const { name, description, parameters } = object(tool.function);
    return {
      name: String(name),
      description: typeof description === "string" ? description : undefined,
      parameters: isObject(parameters) ? parameters : undefined,
    };
  });
}

/** The schema of `response_format`, where `json_object` is the schema that any object meets. */
export function readSchema(body: JsonObject): JsonObject | undefined {
  const { type, json_schema } = object(body.response_format);
  if (type === "json_schema") return object(object(json_schema).schema);
  return type === "json_object" ? { type: "object" } : undefined;
}

/** Writes a reply as a stream of chunks or as one completion, whichever was asked for. */
export class ChatWriter {
  readonly #exchange: Pick<Exchange, "body" | "response">;
  readonly #head: JsonObject;
  readonly #texts: Record<string, string> = { content: "" };
  readonly #calls: { id: string; type: "function"; function: { name: string; arguments: string } }[] = [];
  #roleSent = false;

  constructor(exchange: Pick<Exchange, "body" | "response">, model: string) {
    this.#exchange = exchange;
    this.#head = { id: `chatcmpl-${randomId(12)}`, created: Math.floor(Date.now() / 1000), model };
  }

  /** Sends the headers, if they have not gone yet, and then these bytes. Does nothing unless streaming. */
  raw(bytes = ""): void {
    const { response, body } = this.#exchange;
    if (body.stream !== true) return;
    if (!response.headersSent) response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    if (bytes) response.write(bytes);
  }

  chunk(delta: JsonObject, extra: JsonObject = {}, finish_reason: string | null = null): void {
    const choice = { index: 0, delta: this.#roleSent ? delta : { role: "assistant", ...delta }, finish_reason };
    this.#roleSent = true;
    this.raw(sseData({ ...this.#head, object: "chat.completion.chunk", choices: [choice], ...extra }));
  }

  text(field: string, text: string): void {
    this.#texts[field] = (this.#texts[field] ?? "") + text;
    this.chunk({ [field]: text });
  }

  /** Starts a call, with all of its arguments or with their first part. */
  call(id: string, call: Call): void {
    const entry = { id, type: "function" as const, function: { name: call.name, arguments: argumentText(call) } };
    this.chunk({ tool_calls: [{ index: this.#calls.push(entry) - 1, ...entry }] });
  }

  moreArguments(text: string): void {
    const last = this.#calls.at(-1);
    if (last) last.function.arguments += text;
    this.chunk({ tool_calls: [{ index: this.#calls.length - 1, function: { arguments: text } }] });
  }

  /** `extra` goes on the usage chunk, or on the completion. Its `usage` adds to the counts. */
  end(
    outcome: Pick<Outcome, "finish" | "promptTokens" | "outputTokens">,
    extra: JsonObject = {},
    madeCall = this.#calls.length > 0,
  ): void {
    const { response, body } = this.#exchange;
    const finish_reason = outcome.finish === "stop" && madeCall ? "tool_calls" : outcome.finish;
    const usage = {
      prompt_tokens: outcome.promptTokens,
      completion_tokens: outcome.outputTokens,
      total_tokens: outcome.promptTokens + outcome.outputTokens,
      ...object(extra.usage),
    };
    if (body.stream !== true) {
      const message = { role: "assistant", ...this.#texts, ...(this.#calls.length > 0 && { tool_calls: this.#calls }) };
      const choices = [{ index: 0, message, finish_reason }];
      sendJson(response, 200, { ...this.#head, ...extra, object: "chat.completion", choices, usage });
      return;
    }
    this.chunk({}, {}, finish_reason);
    if (object(body.stream_options).include_usage)
      this.raw(sseData({ ...this.#head, object: "chat.completion.chunk", choices: [], ...extra, usage }));
    response.end("data: [DONE]\n\n");
  }
}

/** Equal texts get equal vectors. */
export function embeddings(body: JsonObject, base64 = body.encoding_format === "base64") {
  const inputs = [body.input].flat().map(String);
  const data = inputs.map((input, index) => {
    const vector = Float32Array.from(createHash("sha256").update(input).digest(), (byte) => byte / 128 - 1);
    return {
      object: "embedding",
      index,
      embedding: base64 ? Buffer.from(vector.buffer).toString("base64") : [...vector],
    };
  });
  const tokens = countTokens(inputs.join(" "));
  return { object: "list", data, model: body.model, usage: { prompt_tokens: tokens, total_tokens: tokens } };
}
