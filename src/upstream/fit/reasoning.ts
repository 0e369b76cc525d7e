import type { Message, ToolCall } from "../../shared/chat.ts";
import { isObject, own } from "../../shared/json.ts";
import { RETURNED, unseal, type WithReturned } from "../../shared/seal.ts";
import { without } from "./content.ts";
import type { Profile } from "./profile.ts";
import { runsModel } from "./server.ts";

/** The value that Google documents for a call that Gemini did not make. */
const NOT_GEMINI = "skip_thought_signature_validator";

type Placeholders = Record<string, (message: Message, firstCall: ToolCall) => Message>;
const ROUTED_PLACEHOLDERS: Placeholders = { signature: signInDetails };
const DIRECT_PLACEHOLDERS: Placeholders = { signature: signInCall, reasoning_content: fillReasoning };

/** Gives a model its own reasoning back, and keeps another model's signatures from it. */
export function fitReasoning(message: Message & WithReturned, profile: Profile): Message {
  const fitted = message[RETURNED] ? restore(message, profile.model) : withOwnDetails(message, profile);
  return runsModel(profile.server) ? inServerFields(fitted, profile) : fitted;
}

/** A server need not read the field that it writes, and clients send back either. */
function inServerFields(message: Message, { server, family }: Profile): Message {
  const text = message.reasoning_content || message.reasoning;
  if (message.role !== "assistant" || !text || typeof text !== "string") return message;
  const fitted = without(message, ["reasoning", "reasoning_content"]);
  const unsure = server === "unknown-local" || server === "lm-studio";
  if (unsure || server === "ollama") fitted.reasoning = text;
  if (server !== "ollama") fitted.reasoning_content = text;
  // mlx_lm hands a message to the template as it is. That of gpt-oss has its own field, and refuses it beside text.
  if (server === "mlx" && family === "gpt-oss" && !message.content) fitted.thinking = text;
  return fitted;
}

function withOwnDetails(message: Message, { cloud, reasoningFormat }: Profile): Message {
  // Local servers ignore the field, and nothing is known to be foreign to an unknown model.
  if (!cloud || !reasoningFormat || !Array.isArray(message.reasoning_details)) return message;
  const details = message.reasoning_details.filter((detail) => accepts(reasoningFormat, detail));
  if (details.length === message.reasoning_details.length) return message;
  const { reasoning_details: _foreign, ...rest } = message;
  return details.length ? { ...rest, reasoning_details: details } : rest;
}

function accepts(format: string, detail: unknown): boolean {
  if (!isObject(detail) || typeof detail.format !== "string") return true;
  const unsigned = format === "anthropic" && detail.type === "reasoning.text" && !detail.signature;
  return detail.format.includes(format) && !unsigned;
}

function restore({ [RETURNED]: returned = [], ...rest }: Message & WithReturned, model: string): Message {
  const message: Message = rest;
  const seals = returned.flatMap(({ seal, text }) => {
    const sealed = unseal(model, seal);
    return sealed ? [{ ...sealed, text: sealed.text ?? text }] : [];
  });
  const details = seals.flatMap((sealed) => sealed.details ?? []);
  if (details.length) message.reasoning_details = details;
  if (!message.tool_calls) return message;

  const field = seals.find((sealed) => sealed.field)?.field;
  const text = seals.map((sealed) => sealed.text).join("");
  if (field && text) message[field] = text;
  const signed = seals.findLast((sealed) => sealed.calls)?.calls;
  if (signed) message.tool_calls = message.tool_calls.map((call) => ({ ...call, extra_content: own(signed, call.id) }));
  return message;
}

/** Some APIs refuse a past call that comes without reasoning. Calls made by another model get a placeholder. */
export function addCallPlaceholders(messages: Message[], { callsNeed, server }: Profile): Message[] {
  const fill = callsNeed && (server === "openrouter" ? ROUTED_PLACEHOLDERS : DIRECT_PLACEHOLDERS)[callsNeed];
  if (!fill) return messages;
  return messages.map((message) => (message.tool_calls?.[0] ? fill(message, message.tool_calls[0]) : message));
}

function signInDetails(message: Message, { id }: ToolCall): Message {
  const details: unknown[] = Array.isArray(message.reasoning_details) ? message.reasoning_details : [];
  if (details.some((detail) => isObject(detail) && detail.type === "reasoning.encrypted")) return message;
  const placeholder = { type: "reasoning.encrypted", data: NOT_GEMINI, id, format: "google-gemini-v1", index: 0 };
  return { ...message, reasoning_details: [...details, placeholder] };
}

function signInCall(message: Message, first: ToolCall): Message {
  if (first.extra_content) return message;
  const signed = { ...first, extra_content: { google: { thought_signature: NOT_GEMINI } } };
  return { ...message, tool_calls: message.tool_calls?.with(0, signed) };
}

function fillReasoning(message: Message): Message {
  return message.reasoning_content ? message : { ...message, reasoning_content: message.reasoning || " " };
}
