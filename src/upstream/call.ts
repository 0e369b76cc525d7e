// One upstream call, from the request to the last byte.
import type { Settlement } from "../pool/types.ts";
import { isObject, type JsonObject } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import type { Timers } from "../shared/timers.ts";
import type { Endpoint } from "./endpoint.ts";
import { EventReader } from "./event-reader.ts";
import { classify, type Failure, failure, messageIn, retryAfterIn, statusIn } from "./failures.ts";
import { whyUnreachable } from "./probe.ts";
import { readText } from "./read-text.ts";
import { memoryIn, quotaIn, retryAfterMs } from "./response-headers.ts";
import { type Timeouts, Watchdog } from "./watchdog.ts";

const READ_BYTES = 8192;
const ERROR_BODY_CHARACTERS = 16_384;

/** Where the events of a good answer go. */
export interface Sink {
  /** Says whether the event held any of the model's output. */
  take(event: JsonObject, source: string): boolean;
  /** Called after each read from the network. A promise holds back the next one. */
  flush?(): Promise<void> | undefined;
  /** `finished`: the answer is whole, though its usage may follow. `cut`: no more is wanted. */
  state(): "open" | "finished" | "cut";
  /** Fewer choices have come than were asked for. A server may write them one after another, or ignore `n`. */
  expectsMore?(): boolean;
}

export interface Call {
  endpoint: Endpoint;
  path: string;
  body: string;
  sink: Sink;
  timeouts: Timeouts;
  timers: Timers;
  signal: AbortSignal;
}

export interface CallResult extends Pick<Settlement, "quota" | "memory" | "latencyMs"> {
  /** Absent where the answer is whole, or was cut by the sink or the signal. */
  failure?: Failure;
  /** The provider turned the request away, so no model worked on it. */
  turnedAway: boolean;
  /** OpenRouter's id of the call, by which its cost can be looked up. */
  generationId?: string;
}

export async function callUpstream(call: Call): Promise<CallResult> {
  const { endpoint, sink, signal } = call;
  const startedAt = Date.now();
  const abort = new AbortController();
  const cancel = () => abort.abort();
  let expired: Failure | undefined;
  const watchdog = new Watchdog(call, (why) => {
    expired = why;
    cancel();
  });
  signal.addEventListener("abort", cancel);
  let response: Response | undefined;
  let failed: Failure | undefined;
  try {
    response = await endpoint.fetch(call.path, abort.signal, call.body);
    watchdog.heard();
    failed = response.ok
      ? await readAnswer(response, call, watchdog)
      : refusal(endpoint, response.status, await readText(response, ERROR_BODY_CHARACTERS));
  } catch {
    if (!signal.aborted && sink.state() === "open") failed = expired ?? (await lostConnection(endpoint, response));
  } finally {
    watchdog.stop();
    signal.removeEventListener("abort", cancel);
  }
  if (failed || sink.state() === "cut") cancel();

  const now = Date.now();
  const headers = response?.headers;
  const fromAgent = endpoint.provider.type === "agent" && response?.ok;
  // A reply that was accepted and then broke off may have been billed, even if none of it arrived.
  const neverBegan = watchdog.firstTokenAt === undefined && (!response || failed?.stated === true);
  return {
    failure: failed && { ...failed, retryAfterMs: (headers && retryAfterMs(headers, now)) ?? failed.retryAfterMs },
    turnedAway: neverBegan && failed !== undefined && failed.result !== "timeout",
    latencyMs: (watchdog.firstTokenAt ?? now) - startedAt,
    generationId: headers?.get("x-generation-id") ?? undefined,
    quota: headers && quotaIn(headers, now),
    memory: headers && fromAgent ? memoryIn(headers) : undefined,
  };
}

async function readAnswer(response: Response, { endpoint, sink, timers }: Call, watchdog: Watchdog) {
  let failed: Failure | undefined;
  let progressed = false;
  const events = new EventReader((event, source) => {
    if (failed || sink.state() === "cut") return;
    progressed = sink.take(event, source) || progressed;
    failed = errorIn(event, endpoint);
  });
  const reader = (response.body ?? new Blob([]).stream()).getReader({ mode: "byob" });
  // Each token is a read of its own, so one buffer serves them all.
  let buffer = new ArrayBuffer(READ_BYTES);
  for (let size = 0, ended = false; !ended; ) {
    const { done, value } = await reader.read(new Uint8Array(buffer));
    buffer = value?.buffer ?? buffer;
    size += value?.length ?? 0;
    if (size > LIMITS.upstreamReplyBytes) return failure("transient", "the reply is over 8 MiB", { next: "target" });
    if (done) events.end();
    else events.feed(value);
    watchdog.heard();
    if (progressed) watchdog.token();
    progressed = false;
    if (failed || sink.state() === "cut") return failed;
    if (events.state === "garbled") return failure("transient", "the reply was cut off or garbled");
    if (events.state === "done") return done ? undefined : release(reader, timers);
    if (sink.state() === "finished" && !sink.expectsMore?.()) watchdog.finished();
    const wait = sink.flush?.();
    if (wait) await watchdog.excuse(wait);
    ended = done;
  }
  // This is also how Ollama reports an error in mid-stream.
  return sink.state() === "finished" ? undefined : failure("transient", "the reply broke off before its end");
}

/** Reads on to the end unawaited, since cancelling would throw away a connection that can be used again. */
function release(reader: ReadableStreamBYOBReader, timers: Timers): undefined {
  const cancel = () => reader.cancel().catch(() => {});
  const stopTimer = timers.after(1000, cancel);
  reader
    .read(new Uint8Array(64))
    .then(({ done }) => (done ? undefined : cancel()), cancel)
    .finally(stopTimer);
}

function errorIn(event: JsonObject, endpoint: Endpoint): Failure | undefined {
  const choice: unknown = Array.isArray(event.choices) && event.choices[0];
  const error = event.error || (isObject(choice) && (choice.error || choice.finish_reason === "error"));
  if (!error) return undefined;
  return refusal(endpoint, statusIn(error), JSON.stringify({ error }));
}

function refusal(endpoint: Endpoint, status: number, body: string): Failure {
  const failed = classify(endpoint.provider, status, body);
  const message = failed.result === "request" ? messageIn(body) : undefined;
  return { ...failed, stated: true, retryAfterMs: retryAfterIn(body), message: message && endpoint.redact(message) };
}

async function lostConnection(endpoint: Endpoint, response: Response | undefined): Promise<Failure> {
  return (!response && (await whyUnreachable(endpoint))) || failure("transient", "the connection was lost");
}
