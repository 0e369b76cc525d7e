// What Ollama reads from a request to each of its two chat APIs, and what it refuses.
import { isObject, type JsonObject, own } from "../../src/shared/json.ts";
import { parsedArguments } from "./generate.ts";
import { object, objects, readMessages, readSchema, readTools } from "./openai.ts";
import { Refusal, type ShownMessage, type ShownTool } from "./types.ts";

export interface OllamaRequest {
  messages: ShownMessage[];
  tools: ShownTool[];
  think?: boolean;
  grammar?: JsonObject;
  numCtx?: number;
  maxTokens: unknown;
  stop: unknown;
  truncate: boolean;
  shift: boolean;
  keepAliveSeconds?: number;
}

const EFFORTS = ["low", "medium", "high", "max"];
const PROPERTY_FIELDS = ["anyOf", "type", "items", "description", "enum", "properties", "required"];
const PARAMETER_FIELDS = ["type", "$defs", "items", "required", "properties"];

const wrongType = (field: string) => new Refusal(400, `json: cannot unmarshal value into Go struct field ${field}`);

export function fromNative(body: JsonObject): OllamaRequest {
  const { think, format } = body;
  const { num_ctx, num_predict, stop } = object(body.options);
  const sent = objects(body.messages);
  const messages = readMessages(body, "thinking").map((message, index) => {
    const { content = "", images } = sent[index] ?? {};
    if (content !== null && typeof content !== "string") throw wrongType("ChatRequest.messages.content");
    if (message.calls.some((call) => typeof call.arguments === "string"))
      throw wrongType("ChatRequest.messages.tool_calls.function.arguments");
    const pictures = Array.isArray(images) ? images : [];
    if (pictures.some((image) => !/^[A-Za-z0-9+/]*={0,2}$/.test(image))) throw new Refusal(400, "illegal base64 data");
    return { ...message, images: pictures.length };
  });
  if (typeof think === "string" && !EFFORTS.includes(think)) throw new Refusal(400, `invalid think value: "${think}"`);
  if (stop != null && !Array.isArray(stop)) throw new Refusal(500, 'option "stop" must be of type array');
  return {
    messages,
    tools: keptTools(body),
    think: think == null ? undefined : Boolean(think),
    grammar: format === "json" ? { type: "object" } : isObject(format) ? format : undefined,
    numCtx: typeof num_ctx === "number" ? num_ctx : undefined,
    maxTokens: num_predict,
    stop,
    truncate: body.truncate !== false,
    shift: body.shift !== false,
    keepAliveSeconds: seconds(body.keep_alive),
  };
}

/** It ignores `tool_choice` and `max_completion_tokens`, and cannot set the context. */
export function fromOpenAi(body: JsonObject): OllamaRequest {
  const messages = readMessages(body, "reasoning");
  if (messages.length === 0) throw new Refusal(400, "[] is too short - 'messages'");
  if (objects(body.messages).some(({ content, tool_calls }) => content == null && !tool_calls))
    throw new Refusal(400, "invalid message content type: <nil>");
  if (messages.some(({ calls }) => !calls.every(parsedArguments)))
    throw new Refusal(400, "invalid tool call arguments");
  const effort = object(body.reasoning).effort ?? body.reasoning_effort;
  return {
    messages,
    tools: keptTools(body),
    think: effort ? effort !== "none" : undefined,
    grammar: readSchema(body),
    maxTokens: body.max_tokens,
    stop: body.stop,
    truncate: true,
    shift: true,
  };
}

/** A number is seconds and a string is a Go duration. A negative one never ends. */
function seconds(value: unknown): number | undefined {
  if (value == null) return undefined;
  const amount = Number.parseFloat(String(value)) * (own({ m: 60, h: 3600 }, String(value).slice(-1)) ?? 1);
  return amount < 0 ? Infinity : amount;
}

/** A tool's schema passes through Go structs, which lose `$ref`, `oneOf` and every bound. */
function keptTools(body: JsonObject): ShownTool[] {
  return readTools(body).map((tool) => ({ ...tool, parameters: keep(tool.parameters, PARAMETER_FIELDS) }));
}

function keep(schema: unknown, fields: string[]): JsonObject {
  const kept = Object.fromEntries(Object.entries(object(schema)).filter(([name]) => fields.includes(name)));
  if (typeof kept.required === "boolean") throw wrongType("ChatRequest.tools.function.parameters.required");
  if (Array.isArray(kept.anyOf)) kept.anyOf = kept.anyOf.map((option) => keep(option, PROPERTY_FIELDS));
  if (isObject(kept.properties))
    kept.properties = Object.fromEntries(
      Object.entries(kept.properties).map(([name, property]) => [name, keep(property, PROPERTY_FIELDS)]),
    );
  return kept;
}
