import type { Channel, Choice } from "../shared/chat.ts";
import { isObject, type JsonObject, parseLossless } from "../shared/json.ts";
import { CallAssembler } from "./call-assembler.ts";
import type { CleanOptions } from "./clean/channels.ts";
import { Cleaner } from "./clean/cleaner.ts";
import { isBrokenFinish, knownFinishReason } from "./clean/finish-reason.ts";
import { asText, mergeField } from "./merge-fields.ts";

export type OnPiece = (channel: Channel, piece: string, index: number, choice: Choice) => void;

interface PartialChoice {
  choice: Choice;
  calls: CallAssembler;
  cleaner: Cleaner;
  /** The turn has ended at its end token, and what the server still sends is dropped. */
  closed: boolean;
}

const MOST_CHOICES = 128;
const OWN_FIELDS = {
  event: new Set(["choices", "usage", "object", "error", "obfuscation", "hearthgate", "__proto__"]),
  choice: new Set(["index", "delta", "message", "finish_reason", "error", "__proto__"]),
  delta: new Set(["role", "content", "reasoning", "reasoning_content", "tool_calls", "function_call"]),
};

/** Builds a reply from chat completion chunks, or from one whole chat completion, and cleans its text. */
export class ReplyAssembler {
  readonly extra: JsonObject = {};
  usage: JsonObject | undefined;
  /** Why the reply is not whole, if its finish reason or its end token says so. */
  broken: string | undefined;
  /** The server has stopped the model for repeating itself. */
  repeated = false;
  readonly #drafts = new Map<number, PartialChoice>();
  readonly #onPiece: OnPiece;
  readonly #options: CleanOptions;
  #unfinished = 0;
  #progressed = false;
  #runningOn = false;

  constructor(onPiece: OnPiece, options: CleanOptions = {}) {
    this.#onPiece = onPiece;
    this.#options = options;
  }

  /** How many choices have begun. */
  get begun(): number {
    return this.#drafts.size;
  }

  get finished(): boolean {
    return this.#drafts.size > 0 && this.#unfinished === 0;
  }

  /** The answer is whole, but the server has missed its end token and is still generating: stop reading. */
  get ended(): boolean {
    return this.#runningOn && this.finished;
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

  /** For when the stream is over: text that was held back is released. */
  choices(): Choice[] {
    for (const { cleaner } of this.#drafts.values()) cleaner.end(false);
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
    const draft = this.#drafts.get(index) ?? this.#open(index);
    const { choice, calls, cleaner } = draft;
    const reason = asText(raw.finish_reason);
    if (draft.closed) {
      if (reason) this.#runningOn = false;
      return;
    }
    const whole = !isObject(raw.delta);
    const delta = whole ? raw.message : raw.delta;
    if (isObject(delta)) {
      const hadWords = this.#takeWords(delta, index, draft);
      const fragments = fragmentsIn(delta);
      if (fragments.length && !comesAfterEnd(cleaner, hadWords)) {
        for (const fragment of fragments) this.#emit("arguments", calls.add(fragment, whole), index, choice);
      }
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
    if (reason || cleaner.ended === "ranOn") this.#finish(draft, reason);
  }

  #finish(draft: PartialChoice, reason: string): void {
    const { choice, calls, cleaner } = draft;
    const known = knownFinishReason(reason);
    cleaner.end(known === "length");
    if (!choice.finishReason) this.#unfinished--;
    if (cleaner.ended === "ranOn" || (cleaner.ended && cleaner.hasText)) {
      // The server's reason is about what came after the end.
      choice.finishReason = calls.calls.length ? "tool_calls" : "stop";
      if (!choice.text && !choice.reasoning && !calls.calls.length) this.broken = "the model skipped its own turn";
      draft.closed = true;
      this.#runningOn ||= !reason;
      return;
    }
    this.repeated ||= reason === "repetition";
    if (isBrokenFinish(reason)) this.broken = "the model server stopped the reply before its end";
    // Some servers follow the true reason with a routine "stop".
    choice.finishReason = known ?? (choice.finishReason || "stop");
  }

  /** Says whether there was any text. */
  #takeWords(
    { content, reasoning, reasoning_content }: JsonObject,
    index: number,
    { choice, cleaner }: PartialChoice,
  ): boolean {
    const thought = reasoning || reasoning_content;
    if (typeof thought === "string" && thought) {
      choice.reasoningField ??= reasoning ? "reasoning" : "reasoning_content";
      choice.reasoning += thought;
      this.#emit("reasoning", thought, index, choice);
    }
    const text = Array.isArray(content) ? content.map((part) => asText(isObject(part) && part.text)).join("") : content;
    if (typeof text !== "string" || !text) return false;
    this.#progressed = true;
    cleaner.push(text);
    return true;
  }

  #emit(channel: Channel, piece: string, index: number, choice: Choice): void {
    this.#progressed = true;
    this.#onPiece(channel, piece, index, choice);
  }

  #open(index: number): PartialChoice {
    const calls = new CallAssembler();
    const choice: Choice = {
      text: "",
      reasoning: "",
      toolCalls: calls.calls,
      finishReason: "",
      messageExtra: {},
      choiceExtra: {},
    };
    const cleaner = new Cleaner(choice, (channel, piece) => this.#emit(channel, piece, index, choice), this.#options);
    const draft = { choice, calls, cleaner, closed: false };
    this.#drafts.set(index, draft);
    this.#unfinished++;
    return draft;
  }
}

/**
 * Whether a parsed call was written after the end token. A server lifts calls out of the text and may send them last,
 * so a token that nothing follows does not rule out a call in the same event, or in a reply with no other words.
 */
function comesAfterEnd(cleaner: Cleaner, sameEvent: boolean): boolean {
  cleaner.settle();
  return cleaner.ended === "ranOn" || (cleaner.ended === "cleanly" && cleaner.hasText && !sameEvent);
}

function fragmentsIn({ tool_calls, function_call }: JsonObject): JsonObject[] {
  if (Array.isArray(tool_calls) && tool_calls.length > 0) return tool_calls.filter(isObject);
  return isObject(function_call) ? [{ function: function_call }] : [];
}

/** Arguments sent as a JSON value have been through `JSON.parse`, which rounds big integers. */
function hasArgumentsAsValue(event: JsonObject, source: string): boolean {
  return Array.isArray(event.choices) && source.includes('"arguments"') && /"arguments"\s*:\s*[{[]/.test(source);
}
