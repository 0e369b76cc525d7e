import type { Choice } from "../shared/chat.ts";
import { isObject, type JsonObject, own, parseLossless } from "../shared/json.ts";
import { CallAssembler } from "./call-assembler.ts";
import { asText, mergeField } from "./merge-fields.ts";

export type Channel = "text" | "reasoning" | "arguments";
export type OnPiece = (channel: Channel, piece: string, index: number, choice: Choice) => void;

const MOST_CHOICES = 128;
const FINISH_REASONS: Record<string, string> = {
  length: "length",
  max_tokens: "length",
  model_length: "length",
  tool_calls: "tool_calls",
  tool_use: "tool_calls",
  function_call: "tool_calls",
  content_filter: "content_filter",
};
const OWN_FIELDS = {
  event: new Set(["choices", "usage", "object", "error", "obfuscation", "hearthgate", "__proto__"]),
  choice: new Set(["index", "delta", "message", "finish_reason", "error", "__proto__"]),
  delta: new Set(["role", "content", "reasoning", "reasoning_content", "tool_calls", "function_call"]),
};

/** Builds a reply from chat completion chunks, or from one whole chat completion. */
export class ReplyAssembler {
  readonly extra: JsonObject = {};
  usage: JsonObject | undefined;
  readonly #drafts = new Map<number, { choice: Choice; calls: CallAssembler }>();
  readonly #onPiece: OnPiece;
  #unfinished = 0;
  #progressed = false;

  constructor(onPiece: OnPiece) {
    this.#onPiece = onPiece;
  }

  /** How many choices have begun. */
  get begun(): number {
    return this.#drafts.size;
  }

  get finished(): boolean {
    return this.#drafts.size > 0 && this.#unfinished === 0;
  }

  /** Says whether the event held any of the model's output. */
  take(event: JsonObject, source: string): boolean {
    this.#progressed = false;
    if (isObject(event.usage)) this.usage = event.usage;
    for (const name in event) if (!OWN_FIELDS.event.has(name) && event[name] !== null) this.extra[name] = event[name];
    const { choices } = hasArgumentsAsValue(event, source) ? (parseLossless(source) as JsonObject) : event;
    if (Array.isArray(choices)) for (const choice of choices) if (isObject(choice)) this.#takeChoice(choice);
    return this.#progressed;
  }

  choices(): Choice[] {
    return [...this.#drafts]
      .sort(([a], [b]) => a - b)
      .map(([, { choice, calls }]) => ({
        ...choice,
        finishReason: choice.finishReason || (calls.calls.length > 0 ? "tool_calls" : "stop"),
        argumentsWereObjects: calls.argumentsWereObjects,
      }));
  }

  #takeChoice(raw: JsonObject): void {
    const index = typeof raw.index === "number" && raw.index >= 0 ? Math.floor(raw.index) % MOST_CHOICES : 0;
    const { choice, calls } = this.#drafts.get(index) ?? this.#open(index);
    const whole = !isObject(raw.delta);
    const delta = whole ? raw.message : raw.delta;
    if (isObject(delta)) {
      this.#takeWords(delta, index, choice);
      for (const fragment of fragmentsIn(delta)) this.#emit("arguments", calls.add(fragment, whole), index, choice);
      for (const name in delta) {
        if (OWN_FIELDS.delta.has(name)) continue;
        mergeField(choice.messageExtra, name, delta[name]);
        this.#progressed ||= Boolean(delta[name]);
      }
    }
    for (const name in raw) {
      if (name === "logprobs") mergeField(choice.choiceExtra, name, raw[name]);
      else if (!OWN_FIELDS.choice.has(name)) choice.choiceExtra[name] = raw[name] ?? choice.choiceExtra[name];
    }
    if (typeof raw.finish_reason === "string" && raw.finish_reason) {
      if (!choice.finishReason) this.#unfinished--;
      // Some servers follow the true reason with a routine "stop".
      choice.finishReason = own(FINISH_REASONS, raw.finish_reason) ?? (choice.finishReason || "stop");
    }
  }

  #takeWords({ content, reasoning, reasoning_content }: JsonObject, index: number, choice: Choice): void {
    const thought = reasoning || reasoning_content;
    if (typeof thought === "string" && thought) {
      choice.reasoningField ??= reasoning ? "reasoning" : "reasoning_content";
      choice.reasoning += thought;
      this.#emit("reasoning", thought, index, choice);
    }
    const text = Array.isArray(content) ? content.map((part) => asText(isObject(part) && part.text)).join("") : content;
    if (typeof text === "string" && text) {
      choice.text += text;
      this.#emit("text", text, index, choice);
    }
  }

  #emit(channel: Channel, piece: string, index: number, choice: Choice): void {
    this.#progressed = true;
    this.#onPiece(channel, piece, index, choice);
  }

  #open(index: number) {
    const calls = new CallAssembler();
    const choice = {
      text: "",
      reasoning: "",
      toolCalls: calls.calls,
      finishReason: "",
      messageExtra: {},
      choiceExtra: {},
    };
    const draft: { choice: Choice; calls: CallAssembler } = { choice, calls };
    this.#drafts.set(index, draft);
    this.#unfinished++;
    return draft;
  }
}

function fragmentsIn({ tool_calls, function_call }: JsonObject): JsonObject[] {
  if (Array.isArray(tool_calls) && tool_calls.length > 0) return tool_calls.filter(isObject);
  return isObject(function_call) ? [{ function: function_call }] : [];
}

/** Arguments sent as a JSON value have been through `JSON.parse`, which rounds big integers. */
function hasArgumentsAsValue(event: JsonObject, source: string): boolean {
  return Array.isArray(event.choices) && source.includes('"arguments"') && /"arguments"\s*:\s*[{[]/.test(source);
}
