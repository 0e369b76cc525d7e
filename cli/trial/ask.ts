// One streamed chat request. The local agent and the gateway get the same body, and their replies are read alike.
import { EventSourceParserStream } from "eventsource-parser/stream";
import { count, rows } from "../../local-agent/json-fields.ts";
import type { GatewayInfo } from "../../src/shared/attempts.ts";
import type { ChatRequest, ToolCall } from "../../src/shared/chat.ts";
import { field, isObject, type JsonObject, own, tryParse } from "../../src/shared/json.ts";
import { serverFailureIn } from "../../src/shared/server-failures.ts";
import { SECOND } from "../../src/shared/time.ts";
import { CallAssembler } from "../../src/upstream/call-assembler.ts";
import type { TaskOutcome } from "./results.ts";

/** No temperature is sent, so each model samples as its server has set it up. */
export const SAMPLING = { seed: 1, max_tokens: 4096 };

const TEXT_FIELDS = ["content", "reasoning", "reasoning_content"] as const;

/** By the gateway's error type or code, or by the class of a server's error. */
const FAILURES: Record<string, TaskOutcome> = {
  tool_validation_failure: "bad_call",
  bad_tool_call: "bad_call",
  loop_detected: "loop",
  runaway_output: "runaway",
  context_length_exceeded: "context_overflow",
  context_overflow: "context_overflow",
  no_tools: "no_tools",
  timeout: "timeout",
};

export interface TrialEndpoint {
  /** The origin, without `/v1`. */
  url: string;
  key: string;
  model: string;
  replyLimitMs: number;
  stop: AbortSignal;
}

export interface TrialReply {
  text: Partial<Record<(typeof TEXT_FIELDS)[number], string>>;
  calls: ToolCall[];
  finishReason?: unknown;
  promptTokens: number;
  outputTokens: number;
  /** From the request to the first piece of text, and to the last. */
  firstTextMs?: number;
  lastTextMs?: number;
  /** What the gateway says that it did. */
  gateway?: Partial<GatewayInfo>;
  failure?: { outcome: TaskOutcome; message: string };
}

/** A failure is part of the reply. It throws only when the trial is stopped. */
export async function askModel(endpoint: TrialEndpoint, request: ChatRequest, headers = {}): Promise<TrialReply> {
  const { url, key, model, replyLimitMs, stop } = endpoint;
  const assembler = new CallAssembler();
  const reply: TrialReply = { text: {}, calls: assembler.calls, promptTokens: 0, outputTokens: 0 };
  const timeout = AbortSignal.timeout(replyLimitMs);
  const start = performance.now();
  try {
    const response = await fetch(`${url}/v1/chat/completions`, {
      method: "POST",
      headers: { ...headers, authorization: `Bearer ${key}`, "content-type": "application/json" },
      body: JSON.stringify({ model, ...SAMPLING, ...request, stream: true, stream_options: { include_usage: true } }),
      signal: AbortSignal.any([stop, timeout]),
    });
    for await (const event of eventsOf(response)) {
      if (isObject(event)) take(reply, assembler, event, performance.now() - start);
    }
  } catch {
    if (timeout.aborted)
      reply.failure = { outcome: "timeout", message: `No whole reply in ${replyLimitMs / SECOND} s.` };
  }
  stop.throwIfAborted();
  if (!reply.finishReason) reply.failure ??= { outcome: "server_error", message: "The reply broke off." };
  return reply;
}

async function* eventsOf(response: Response): AsyncGenerator<unknown> {
  if (!response.body || !response.headers.get("content-type")?.includes("event-stream")) {
    return yield tryParse(await response.text());
  }
  const events = response.body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream());
  for await (const { data } of events) yield tryParse(data);
}

function take(reply: TrialReply, assembler: CallAssembler, event: JsonObject, ms: number): void {
  const { error, usage, hearthgate } = event;
  if (error) {
    const names = [field(error, "code"), field(error, "type"), serverFailureIn(JSON.stringify(error))];
    const outcome = names.map((name) => own(FAILURES, String(name))).find(Boolean) ?? "server_error";
    reply.failure = { outcome, message: String(field(error, "message") ?? error) };
  }
  const info = hearthgate ?? error;
  if (Array.isArray(field(info, "attempts"))) reply.gateway = info as GatewayInfo;
  reply.promptTokens = count(field(usage, "prompt_tokens")) ?? reply.promptTokens;
  reply.outputTokens = count(field(usage, "completion_tokens")) ?? reply.outputTokens;

  const [choice = {}] = rows(event, "choices");
  const delta = choice.delta ?? choice.message;
  reply.finishReason ||= choice.finish_reason;
  for (const fragment of rows(delta, "tool_calls")) assembler.add(fragment, !choice.delta);
  for (const name of TEXT_FIELDS) {
    const piece = field(delta, name);
    if (typeof piece !== "string" || !piece) continue;
    reply.text[name] = (reply.text[name] ?? "") + piece;
    reply.firstTextMs ??= ms;
    reply.lastTextMs = ms;
  }
}
