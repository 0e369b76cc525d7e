// Passes a request to a server's OpenAI-compatible route, and the reply back.
import { field, isObject, type JsonObject, tryParse } from "../../src/shared/json.ts";
import { LIMITS } from "../../src/shared/limits.ts";
import { count } from "../json-fields.ts";
import { MODEL_OUTPUT } from "../model-output.ts";
import { REFUSALS } from "../refusals.ts";
import { passedHeaders, readChunks, readWhole, type ServerClient } from "../server-client.ts";
import { errorFromServer } from "../server-error.ts";
import { LEAST, type SpeedSample } from "../speed.ts";
import { WholeEvents } from "../whole-events.ts";
import type { ChatCall } from "./driver.ts";

const BETWEEN_EVENTS = /(?<=\n\r?\n)/;

/** A driver's part in a relay. Each function may throw a ServerError. */
export interface RelayHooks {
  body?: Buffer;
  /** The server is loading the model, so `onAccepted` reports what comes next. */
  loading?: boolean;
  /** The server has sent its 200. */
  onAccepted?(): void;
  /** Gives the text to send for one event of a stream. */
  onEvent?(event: string): string;
  /** Gives what is left to send when a stream has ended. */
  onEnd?(): string;
}

export async function relayChat(client: ServerClient, call: ChatCall, hooks: RelayHooks = {}) {
  const { request, answer, generation } = call;
  if (hooks.loading) generation.loading();
  else generation.sent();
  const reply = await client.post(`${client.base}/chat/completions`, hooks.body ?? request.body, answer.signal);
  hooks.onAccepted?.();
  const type = reply.headers["content-type"] ?? "";
  if (!type.includes("event-stream") && (request.fields.stream !== true || type.includes("json"))) {
    return void answer.send(await readWhole(reply), passedHeaders(reply));
  }

  const check = (event: string) => {
    throwIfError(event);
    if (!generation.hasOutput && MODEL_OUTPUT.test(event)) generation.output();
    return hooks.onEvent ? hooks.onEvent(event) : event;
  };
  const events = new WholeEvents();
  let tail: (Buffer | undefined)[] = [];
  let reads = 0;
  answer.openStream(passedHeaders(reply));
  await readChunks(reply, (chunk) => {
    const whole = events.push(chunk);
    if (events.heldBytes > LIMITS.upstreamReplyBytes) throw REFUSALS.replyTooLarge;
    if (!whole) return;
    tail = [tail[1], whole];
    reads++;
    if (generation.hasOutput) generation.output();
    // Once the model is writing, bytes pass unread unless a driver wants them.
    if (hooks.onEvent || (!generation.hasOutput && whole.includes('"error"'))) {
      for (const event of String(whole).split(BETWEEN_EVENTS)) answer.write(check(event));
    } else {
      if (!generation.hasOutput && MODEL_OUTPUT.test(String(whole))) generation.output();
      answer.write(whole);
    }
    return answer.drained();
  });
  const rest = String(events.flush());
  answer.endStream((rest && check(rest)) + (hooks.onEnd?.() ?? ""));
  return sampleOf(call, tail, reads);
}

/** The JSON of an event, if it has any. */
export function dataIn(event: string): JsonObject | undefined {
  const data = tryParse(/^data:(.*)/m.exec(event)?.[1] ?? "");
  return isObject(data) ? data : undefined;
}

export const finishReasonIn = (event: string) => /"finish_reason":\s*"(\w+)"/.exec(event)?.[1];

function throwIfError(event: string): void {
  const data = event.includes('"error"') ? dataIn(event) : undefined;
  if (!data?.error) return;
  const status = count(field(data.error, "status")) ?? count(Number(field(data.error, "code")));
  throw errorFromServer(status ?? 500, JSON.stringify(data));
}

/** `tail` is the end of the stream, where the usage is. */
function sampleOf({ generation }: ChatCall, tail: (Buffer | undefined)[], reads: number): SpeedSample | undefined {
  const { readingAt, promptReadAt, firstOutputAt } = generation;
  if (readingAt === undefined || firstOutputAt === undefined || Date.now() - readingAt < LEAST.ms) return undefined;
  const text = tail.join("");
  const { usage, timings } = dataIn(text.slice(text.lastIndexOf("data:", text.lastIndexOf('"usage"')))) ?? {};
  // llama.cpp times itself.
  if (isObject(timings)) {
    const [promptTokens, outputTokens] = [count(timings.prompt_n), count(timings.predicted_n)];
    const [promptMs, outputMs] = [Number(timings.prompt_ms), Number(timings.predicted_ms)];
    return { promptTokens, promptMs, uncached: true, outputTokens, outputMs };
  }
  const cached = field(field(usage, "prompt_tokens_details"), "cached_tokens");
  const outputTokens = count(field(usage, "completion_tokens")) ?? 0;
  // A call that arrives whole was written during the silence before it.
  const writingFrom = promptReadAt ?? (reads > outputTokens / 16 ? firstOutputAt : undefined);
  return {
    promptTokens: (count(field(usage, "prompt_tokens")) ?? 0) - (count(cached) ?? 0),
    promptMs: writingFrom && writingFrom - readingAt,
    uncached: typeof cached === "number",
    outputTokens,
    outputMs: writingFrom && Date.now() - writingFrom,
  };
}
