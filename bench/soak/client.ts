// One turn as an agent sees it.
import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import type { GatewayInfo } from "../../src/shared/attempts.ts";
import type { ToolCall } from "../../src/shared/chat.ts";

export type Heard =
  | { ending: "answer"; content: string; calls: ToolCall[]; tier: string }
  /** `unmarked`: a stream stopped with neither a finish nor an error. `lost`: the connection broke. */
  | { ending: "error status" | "error event" | "unmarked" | "lost"; type?: string };

interface Part {
  content?: string | null;
  tool_calls?: ToolCall[];
}

interface Event {
  choices?: { message?: Part; delta?: Part }[];
  hearthgate?: GatewayInfo;
  error?: { type: string };
}

export function ask(origin: string, headers: Record<string, string>, body: object) {
  const sent = request(`${origin}/v1/chat/completions`, { method: "POST", headers });
  sent.on("error", () => {}).end(JSON.stringify(body));
  const heard = once(sent, "response")
    .then(([response]) => hear(response))
    .catch((): Heard => ({ ending: "lost" }));
  return { heard, hangUp: () => void sent.socket?.resetAndDestroy() };
}

async function hear(response: IncomingMessage): Promise<Heard> {
  const body = await text(response);
  const streamed = response.headers["content-type"]?.includes("event-stream");
  const lines = streamed
    ? body.split("\n").flatMap((line) => (line.startsWith("data: {") ? [line.slice(6)] : []))
    : [body];
  const events = lines.map((line): Event => JSON.parse(line));
  const { error, hearthgate } = events.at(-1) ?? {};
  if (error) return { ending: streamed ? "error event" : "error status", type: error.type };
  if (!hearthgate) return { ending: "unmarked" };
  const parts = events.flatMap(({ choices = [] }) => choices.map(({ message, delta }) => message ?? delta ?? {}));
  return {
    ending: "answer",
    tier: hearthgate.tier,
    content: parts.map(({ content }) => content ?? "").join(""),
    calls: parts.flatMap(({ tool_calls }) => tool_calls ?? []),
  };
}
