// One upstream call, from the request to the last byte.

import type { Settlement } from "../pool/types.ts";
import { isObject, type JsonObject } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import type { Timers } from "../shared/timers.ts";
import type { Endpoint } from "./endpoint.ts";
import { messageIn, retryAfterIn, statusIn } from "./error-body.ts";
import { EventReader } from "./event-reader.ts";
import { classify, type Failure, failure } from "./failures.ts";
import { whyUnreachable } from "./probe.ts";
import { progressIn } from "./progress.ts";
import { readText } from "./read-text.ts";
import { memoryIn, quotaIn, retryAfterMs } from "./response-headers.ts";
import { Watchdog, type Watched } from "./watchdog.ts";

const READ_BYTES = 8192;
/** Each token comes in an event of its own. That much of an event is not kept, and counts only towards a wider limit. */
const EVENT_FRAME_BYTES = 512;
const ERROR_BODY_CHARACTERS = 16_384;

const TOO_LARGE = failure("transient", "the reply is over 8 MiB", { next: "target" });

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

/** What the holder of the call's lease is told, and can tell. */
export interface LeaseHooks extends Pick<Watched, "askAhead"> {
  sending?(): void;
  accepted?(generationId: string): void;
  firstToken?(): void;
  /** The call waits in the Mac's queue. `leave` takes it out again. */
  queued?(leave: (why?: Failure) => void): void;
}

export interface UpstreamCall extends Pick<Watched, "limits" | "timers"> {
  endpoint: Endpoint;
  path: string;
  body: string;
  headers?: Record<string, string>;
  sink: Sink;
  hooks: LeaseHooks;
  signal: AbortSignal;
}

export interface CallResult extends Pick<Settlement, "quota" | "memory" | "latencyMs" | "silentMs"> {
  /** Absent where the answer is whole, or was cut by the sink or the signal. */
  failure?: Failure;
  /** The provider turned the request away, so no model worked on it. */
  turnedAway: boolean;
  /** The provider may still be generating. */
  unfinished: boolean;
  /** OpenRouter's id of the call, by which its cost can be looked up. */
  generationId?: string;
  queuedMs: number;
  /** From the first token to the end. */
  outputMs: number;
}

export async function callUpstream(call: UpstreamCall): Promise<CallResult> {
  const { endpoint, sink, signal, limits, timers, hooks } = call;
  const isAgent = endpoint.provider.type === "agent";
  const startedAt = Date.now();
  const abort = new AbortController();
  const cancel = () => abort.abort();
  let expired: Failure | undefined;
  let generationId: string | undefined;
  const noteId = (id: unknown) => {
    if (generationId || typeof id !== "string") return;
    generationId = id;
    hooks.accepted?.(id);
  };
  const checkPresence = isAgent ? () => whyUnreachable(endpoint) : undefined;
  const watchdog = new Watchdog({ limits, timers, checkPresence, askAhead: hooks.askAhead }, (why) => {
    expired = why;
    cancel();
  });
  signal.addEventListener("abort", cancel);
  let response: Response | undefined;
  let failed: Failure | undefined;
  try {
    hooks.sending?.();
    response = await endpoint.fetch(call.path, abort.signal, call.body, call.headers);
    watchdog.heard();
    if (response.ok) noteId(response.headers.get("x-generation-id"));
    failed = await (response.ok ? readAnswer(response, call, watchdog, noteId) : readRefusal(response, endpoint));
  } catch {
    if (!signal.aborted && sink.state() === "open") failed = expired ?? (await lostConnection(endpoint, response));
  } finally {
    watchdog.stop();
    signal.removeEventListener("abort", cancel);
  }
  if (failed || sink.state() === "cut") cancel();

  const now = Date.now();
  const headers = response?.headers;
  const { firstTokenAt = now, queuedMs } = watchdog;
  // A reply that was accepted and then broke off may have been billed, even if none of it arrived.
  const refused = failed && failed.result !== "timeout" && (!response || failed.refusal || failed.result === "busy");
  const turnedAway = Boolean(refused) && watchdog.firstTokenAt === undefined;
  return {
    failure: failed && { ...failed, retryAfterMs: (headers && retryAfterMs(headers, now)) ?? failed.retryAfterMs },
    turnedAway,
    unfinished: !turnedAway && !failed?.refusal && abort.signal.aborted && sink.state() !== "finished",
    generationId,
    latencyMs: firstTokenAt - startedAt,
    silentMs: watchdog.firstTokenAt === undefined ? now - startedAt - queuedMs : undefined,
    queuedMs,
    outputMs: now - firstTokenAt,
    quota: headers && quotaIn(headers, now),
    memory: headers && isAgent && response?.ok ? memoryIn(headers) : undefined,
  };
}

async function readAnswer(response: Response, call: UpstreamCall, watchdog: Watchdog, noteId: (id: unknown) => void) {
  const { endpoint, sink, timers, hooks } = call;
  let failed: Failure | undefined;
  let progressed = false;
  let endsEmpty = false;
  let frameBytes = 0;
  const events = new EventReader(
    (event, source) => {
      if (failed || sink.state() === "cut") return;
      frameBytes += Math.min(source.length + "data: \n\n".length, EVENT_FRAME_BYTES);
      // A proxy may drop OpenRouter's header. Each event has the same id.
      if (endpoint.provider.type === "openrouter" && String(event.id).startsWith("gen-")) noteId(event.id);
      endsEmpty = !sink.take(event, source);
      progressed ||= !endsEmpty;
      failed = errorIn(event, endpoint);
    },
    (comment) => {
      const progress = progressIn(comment);
      if (progress) watchdog.progress(progress);
      if (progress?.state === "queued") hooks.queued?.((why) => watchdog.leaveQueue(why));
    },
  );
  const reader = (response.body ?? new Blob([]).stream()).getReader({ mode: "byob" });
  // Each token is a read of its own, so one buffer serves them all.
  let buffer = new ArrayBuffer(READ_BYTES);
  for (let size = 0, ended = false; !ended; ) {
    const { done, value } = await reader.read(new Uint8Array(buffer));
    buffer = value?.buffer ?? buffer;
    size += value?.length ?? 0;
    if (size - frameBytes > LIMITS.upstreamReplyBytes || size > LIMITS.upstreamStreamBytes) return TOO_LARGE;
    if (done) events.end();
    else events.feed(value);
    watchdog.heard();
    if (progressed && watchdog.firstTokenAt === undefined) hooks.firstToken?.();
    if (progressed) watchdog.token();
    progressed = false;
    if (failed || sink.state() === "cut") return failed;
    if (events.state === "garbled") return failure("transient", "the reply was cut off or garbled");
    if (events.state === "done") return done ? undefined : release(reader, timers);
    if (sink.state() === "finished" && !sink.expectsMore?.()) watchdog.finished();
    const wait = sink.flush?.();
    if (wait) await watchdog.pauseFor(wait);
    ended = done;
  }
  if (sink.state() === "finished") return undefined;
  // On /v1, Ollama reports a call that it cannot parse as output, then an empty chunk, then a clean close.
  const server = endsEmpty && watchdog.firstTokenAt !== undefined ? "bad_tool_call" : undefined;
  return failure("transient", "the reply broke off before its end", { server });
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

async function readRefusal(response: Response, endpoint: Endpoint): Promise<Failure> {
  const { status, headers } = response;
  const body = headers.has("cf-mitigated") ? "cf-mitigated" : await readText(response, ERROR_BODY_CHARACTERS);
  const failed = refusal(endpoint, status, body);
  if (status !== 403 || failed.result !== "unreachable") return failed;
  // Access refuses every request. A page that a probe does not get is a firewall's, about this request alone.
  return (await whyUnreachable(endpoint)) ? failed : refusal(endpoint, status, "cf-mitigated");
}

function refusal(endpoint: Endpoint, status: number, body: string): Failure {
  const failed = classify(endpoint.provider, status, body);
  const message = failed.result === "request" ? messageIn(body) : undefined;
  return {
    ...failed,
    refusal: { status, body },
    retryAfterMs: retryAfterIn(body),
    message: message && endpoint.redact(message),
  };
}

async function lostConnection(endpoint: Endpoint, response: Response | undefined): Promise<Failure> {
  return (!response && (await whyUnreachable(endpoint))) || failure("transient", "the connection was lost");
}
