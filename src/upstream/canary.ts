// The smallest request that shows whether a local model works.
import { createParser } from "eventsource-parser";
import type { CanaryCall, CanaryResult } from "../pool/checks.ts";
import { REQUEST_HEADERS } from "../shared/agent-protocol.ts";
import { isObject, type JsonObject, tryParse } from "../shared/json.ts";
import { serverFailureIn } from "../shared/server-failures.ts";
import type { Endpoint } from "./endpoint.ts";
import { statusIn } from "./error-body.ts";
import { classify } from "./failures.ts";
import { isWait, progressIn } from "./progress.ts";
import { readText } from "./read-text.ts";

const LONGEST_BODY = 1 << 20;

export async function sendCanary(endpoint: Endpoint, call: CanaryCall): Promise<CanaryResult> {
  const { model, embeddings, contextTokens, signal } = call;
  const [path, request] = embeddings
    ? ["/embeddings", { model, input: "Hi" }]
    : ["/chat/completions", { model, messages: [{ role: "user", content: "Hi" }], max_tokens: 1, stream: true }];
  const headers = {
    [REQUEST_HEADERS.canary]: "1",
    ...(contextTokens && { [REQUEST_HEADERS.contextTokens]: String(contextTokens) }),
  };
  const refusal = (status: number, body: string): CanaryResult => {
    // The one token may be the start of a tool call, which the server then cannot parse.
    const kind = serverFailureIn(body);
    return kind === "loading" || kind === "bad_tool_call"
      ? { result: "busy" }
      : classify(endpoint.provider, status, body);
  };
  try {
    const response = await endpoint.fetch(path, signal, JSON.stringify(request), headers);
    if (!response.ok) return refusal(response.status, await readText(response, LONGEST_BODY));
    const { events, isDone } = await readEvents(response, call.onProgress);
    const error = events.find((event) => event.error)?.error;
    if (error) return refusal(statusIn(error), JSON.stringify({ error }));
    const choices = events.flatMap(({ choices }) => (Array.isArray(choices) ? choices.filter(isObject) : []));
    const hasEnded = choices.some(({ finish_reason }) => isDone || finish_reason);
    return { result: hasEnded || events.some(({ data }) => Array.isArray(data)) ? "ok" : "transient" };
  } catch {
    return { result: "transient" };
  }
}

/** The events of a stream, or a plain JSON body as one event. */
async function readEvents(response: Response, onProgress: CanaryCall["onProgress"]) {
  const events: unknown[] = [];
  let [text, isDone] = ["", false];
  const parser = createParser({
    onEvent({ data }) {
      isDone ||= data === "[DONE]";
      events.push(tryParse(data));
    },
    onComment(comment) {
      const progress = progressIn(comment);
      if (progress) onProgress(isWait(progress.state));
    },
  });
  const decoder = new TextDecoder();
  for await (const bytes of response.body ?? []) {
    const piece = decoder.decode(bytes, { stream: true });
    parser.feed(piece);
    text += piece;
    if (isDone || text.length > LONGEST_BODY) break;
  }
  parser.feed("\n\n");
  return { events: [...events, tryParse(text)].filter<JsonObject>(isObject), isDone };
}
