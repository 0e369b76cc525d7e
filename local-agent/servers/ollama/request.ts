// An OpenAI chat request as the body of /api/chat.
import { field, isObject, type JsonObject, own, parseLossless } from "../../../src/shared/json.ts";
import { rows } from "../../json-fields.ts";
import { invalidRequest } from "../../refusals.ts";
import type { DriverRequest } from "../driver.ts";
import { maxTokens } from "../prompt-size.ts";
import type { OllamaModel } from "./model.ts";

const SAMPLING = [
  "temperature",
  "top_p",
  "top_k",
  "min_p",
  "typical_p",
  "seed",
  "frequency_penalty",
  "presence_penalty",
  "repeat_penalty",
  "repeat_last_n",
];
const EFFORTS: Record<string, string | false> = { none: false, minimal: "low", xhigh: "max", ultra: "max" };
const LONG_NUMBER = /\d{16}/;

/** All but the context settings, which the driver adds. */
export function nativeRequest(request: DriverRequest, model: OllamaModel) {
  const { fields } = request;
  const { tools, response_format } = withEveryDigit(request);
  const options: JsonObject = { num_predict: maxTokens(request), repeat_penalty: numberOf(fields.repetition_penalty) };
  for (const name of SAMPLING) options[name] = numberOf(fields[name]) ?? options[name];
  if (fields.stop) options.stop = [fields.stop].flat().filter((stop) => typeof stop === "string");
  return {
    model: request.model,
    messages: nativeMessages(rows(fields, "messages")),
    tools,
    format: formatOf(response_format),
    think: thinkOf(fields, model),
    logprobs: fields.logprobs,
    top_logprobs: fields.top_logprobs,
    options,
  };
}

const numberOf = (value: unknown) => (typeof value === "number" ? value : undefined);

/** The fields that hold schemas. The slow parser is used only where one of them has a long number. */
function withEveryDigit({ fields, body }: DriverRequest): JsonObject {
  const schemas = JSON.stringify([fields.tools, fields.response_format]);
  return LONG_NUMBER.test(schemas) || /\de\+\d/.test(schemas) ? (parseLossless(String(body)) as JsonObject) : fields;
}

function formatOf(responseFormat: unknown): unknown {
  const type = field(responseFormat, "type");
  if (type === "json_object") return "json";
  return type === "json_schema" ? field(field(responseFormat, "json_schema"), "schema") : undefined;
}

function thinkOf({ reasoning, reasoning_effort }: JsonObject, { supports, family }: OllamaModel): unknown {
  // Ollama refuses an effort for a model that cannot think.
  if (supports?.thinking === false) return undefined;
  const effort = field(reasoning, "effort") ?? reasoning_effort;
  const think = typeof effort === "string" && effort ? (own(EFFORTS, effort) ?? effort) : field(reasoning, "enabled");
  // gpt-oss cannot stop thinking, and takes `false` for its default effort.
  return think === false && family === "gptoss" ? "low" : think;
}

function nativeMessages(messages: JsonObject[]): JsonObject[] {
  // Ollama would take an empty list as an order to load the model.
  if (messages.length === 0) throw invalidRequest("`messages` must hold at least one message.");
  const toolNames = new Map<unknown, unknown>();
  return messages.map((message) => {
    const calls = rows(message, "tool_calls").map(({ id, function: called }) => {
      toolNames.set(id, field(called, "name"));
      return { id, function: { name: field(called, "name"), arguments: argumentsOf(field(called, "arguments")) } };
    });
    return {
      role: message.role,
      ...contentOf(message),
      thinking: message.reasoning ?? message.reasoning_content,
      tool_calls: calls.length > 0 ? calls : undefined,
      tool_call_id: message.tool_call_id,
      tool_name: message.role === "tool" ? (message.name ?? toolNames.get(message.tool_call_id)) : undefined,
    };
  });
}

function argumentsOf(text: unknown): unknown {
  try {
    const parse = LONG_NUMBER.test(String(text)) ? parseLossless : JSON.parse;
    const value = typeof text === "string" ? parse(text.trim() || "{}") : text;
    if (value == null || isObject(value)) return value ?? {};
  } catch {}
  throw invalidRequest("The history holds invalid tool call arguments: they must be a JSON object.");
}

function contentOf(message: JsonObject): { content: unknown; images?: unknown[] } {
  if (!Array.isArray(message.content)) return { content: message.content ?? "" };
  const texts: unknown[] = [];
  const images: unknown[] = [];
  for (const part of rows(message, "content")) {
    if (part.type === "text") texts.push(part.text);
    else if (part.type === "image_url") images.push(base64Of(field(part.image_url, "url") ?? part.image_url));
    // Ollama takes audio in the same list.
    else if (part.type === "input_audio") images.push(field(part.input_audio, "data"));
    else throw invalidRequest("Ollama takes only text, images and audio in a message.");
  }
  return { content: texts.join("\n\n"), images: images.length > 0 ? images : undefined };
}

function base64Of(url: unknown): string {
  const prefix = /^data:[^,]{0,100};base64,/.exec(String(url))?.[0];
  if (!prefix) throw invalidRequest("Ollama takes an image only as a base64 data URL.");
  return String(url).slice(prefix.length);
}
