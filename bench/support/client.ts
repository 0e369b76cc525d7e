// One streamed or whole chat request, as an agent sees it.
import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import type { GatewayInfo } from "../../src/shared/attempts.ts";
import type { ToolCall } from "../../src/shared/chat.ts";
import { tryParse } from "../../src/shared/json.ts";
import { MINUTE } from "../../src/shared/time.ts";
import type { Clock } from "../time/clock.ts";

/** Node's fetch gives up after this much silence. */
export const SILENCE_MS = 5 * MINUTE;

export interface Answer {
  ending: "answer";
  content: string;
  calls: ToolCall[];
  /** How many times a finish reason came. More than one is a turn delivered twice. */
  finishes: number;
  /** The prompt and the reply, as reported. */
  tokens: number;
  /** Only Hearthgate sends it. */
  info?: GatewayInfo;
}

export interface Failure {
  /** `unmarked`: a stream stopped with neither a finish nor an error. `lost`: the connection broke, or fell silent. */
  ending: "error status" | "error event" | "unmarked" | "lost";
  type?: string;
  /** The error as it was sent. */
  text?: string;
}

interface Part {
  content?: string | null;
  tool_calls?: { index?: number; id?: string; function: { name?: string; arguments?: string } }[];
}

interface Event {
  choices?: { message?: Part; delta?: Part; finish_reason?: string | null }[];
  usage?: { total_tokens: number };
  hearthgate?: GatewayInfo;
  error?: { type?: string };
}

export function ask(
  origin: string,
  headers: Record<string, string>,
  body: object,
  clock: Clock,
  silenceMs = SILENCE_MS,
) {
  const options = { method: "POST", headers: { "content-type": "application/json", ...headers }, agent: false };
  const sent = request(`${origin}/v1/chat/completions`, options);
  const hangUp = () => void sent.socket?.resetAndDestroy();
  let heardAt = clock.now();
  let stopWatching = () => {};
  function watch(): void {
    const left = heardAt + silenceMs - clock.now();
    if (left > 0) stopWatching = clock.after(left, watch);
    else hangUp();
  }
  watch();
  sent.on("socket", (socket) => socket.on("data", () => (heardAt = clock.now())));
  sent.on("error", () => {}).end(JSON.stringify(body));
  const result = once(sent, "response")
    .then(([response]) => read(response))
    .catch((): Failure => ({ ending: "lost" }))
    .finally(() => stopWatching());
  return { result, hangUp };
}

async function read(response: IncomingMessage): Promise<Answer | Failure> {
  const body = await text(response);
  const streamed = response.statusCode === 200 && response.headers["content-type"]?.includes("event-stream");
  const lines = streamed ? [...body.matchAll(/^data: (\{.*)$/gm)].map(([, line = ""]) => line) : [body];
  const events = lines.map((line) => (tryParse(line) ?? {}) as Event);
  const { error, hearthgate } = events.at(-1) ?? {};
  if (error || response.statusCode !== 200)
    return { ending: streamed ? "error event" : "error status", type: error?.type, text: lines.at(-1) };
  const choices = events.flatMap((event) => event.choices ?? []);
  const finishes = choices.filter(({ finish_reason }) => finish_reason).length;
  if (finishes === 0) return { ending: "unmarked" };
  const parts = choices.map(({ message, delta }) => message ?? delta ?? {});
  const content = parts.map((part) => part.content ?? "").join("");
  const tokens = events.findLast(({ usage }) => usage)?.usage?.total_tokens ?? 0;
  return { ending: "answer", content, calls: joinCalls(parts), finishes, tokens, info: hearthgate };
}

function joinCalls(parts: Part[]): ToolCall[] {
  const calls: ToolCall[] = [];
  for (const { index = calls.length, id = "", function: piece } of parts.flatMap((part) => part.tool_calls ?? [])) {
    calls[index] ??= { id, type: "function", function: { name: piece.name ?? "", arguments: "" } };
    calls[index].function.arguments += piece.arguments ?? "";
  }
  return calls;
}
