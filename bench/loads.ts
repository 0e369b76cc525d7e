// The requests of the benchmark. Each names, in its `user` field, the reply that the scripted upstream gives.
import type { Message } from "../src/shared/chat.ts";

export interface Load {
  name: string;
  body: string;
  /** Must appear in every response, so that a fast failure cannot pass for speed. */
  expects: string;
  clients: number;
  /** In one round. */
  requests: number;
}

export const LAST_WORD = "Finis";
export const CALL = { name: "tool_0", arguments: '{"path":"src/answer.ts","line":42}' };

/** Text that does not repeat, so that no guard cuts it short. */
export const word = (n: number): string =>
  `${(Math.imul(n + 1, 0x9e3779b1) >>> 12).toString(36)}${n % 11 ? " " : "\n"}`;

const words = (from: number, length: number) => Array.from({ length: length / 5 }, (_, n) => word(from + n)).join("");

const toolsOf = (count: number) =>
  Array.from({ length: count }, (_, n) => ({
    type: "function",
    function: {
      name: `tool_${n}`,
      description: "Reads part of a file.",
      parameters: {
        type: "object",
        properties: { path: { type: "string" }, line: { type: "integer", minimum: 1 } },
        required: ["path"],
        additionalProperties: false,
      },
    },
  }));

function history(turns: number): Message[] {
  return Array.from({ length: turns }, (_, n) => {
    const call = { id: `call_${n}`, type: "function", function: { ...CALL, arguments: `{"path":"src/${n}.ts"}` } };
    return [
      { role: "assistant", content: null, tool_calls: [call] },
      { role: "tool", tool_call_id: call.id, content: words(n * 1000, 1800) },
    ];
  }).flat();
}

export function requestOf({ turns = 0, tools = 1, reply = "call", stream = false }): string {
  const messages = [{ role: "user", content: "Find the answer." }, ...history(turns)];
  return JSON.stringify({ model: "bench", messages, tools: toolsOf(tools), stream, user: reply });
}

export function loadOf(name: string, requests: number, shape: Parameters<typeof requestOf>[0], clients = 1): Load {
  const expects = (shape.reply ?? "call") === "call" ? "src/answer.ts" : LAST_WORD;
  return { name, body: requestOf(shape), expects, clients, requests };
}

export const SMALL = loadOf("small request, one tool call", 200, {});
export const HISTORY = loadOf("400 KB, 200-turn history", 40, { turns: 200, tools: 20 });
export const STREAM = loadOf("500-chunk stream", 30, { reply: "text 500", stream: true });
export const CROWD = loadOf("16 clients at once", 480, {}, 16);
