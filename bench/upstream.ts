// The scripted model server, in a process of its own. It answers at once, with one write for each chunk.
import { createServer, type ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { setImmediate as tick } from "node:timers/promises";
import { CALL, LAST_WORD, word } from "./loads.ts";

const HEAD = { id: "chatcmpl-bench", created: 1, model: "bench" };
const usage = { prompt_tokens: 100, completion_tokens: 20, total_tokens: 120 };
const call = { id: "call_bench", type: "function", function: CALL };

const event = (delta: object, finish_reason: string | null = null) =>
  `data: ${JSON.stringify({ ...HEAD, object: "chat.completion.chunk", choices: [{ index: 0, delta, finish_reason }] })}\n\n`;

const textChunks = (count: number) => [
  ...Array.from({ length: count - 1 }, (_, n) => event({ content: word(n) })),
  event({ content: LAST_WORD }),
  event({}, "stop"),
];

const REPLIES: Record<string, (size: number) => string[]> = {
  call: () => [event({ role: "assistant", tool_calls: [{ index: 0, ...call }] }), event({}, "tool_calls")],
  text: textChunks,
  /** Stays open after its first chunk. */
  hold: () => [event({ content: "Thinking it over" })],
};
const made = new Map<string, string[]>();

async function stream(response: ServerResponse, reply: string): Promise<void> {
  const [kind = "", size] = reply.split(" ");
  const chunks = made.get(reply) ?? REPLIES[kind]?.(Number(size)) ?? [];
  made.set(reply, chunks);
  response.writeHead(200, { "content-type": "text/event-stream" });
  for (const chunk of chunks) {
    response.write(chunk);
    // Node would join the writes of one tick into one packet, which no model does.
    if (kind === "text") await tick();
  }
  if (kind !== "hold") response.end(`data: ${JSON.stringify({ ...HEAD, choices: [], usage })}\n\ndata: [DONE]\n\n`);
}

const server = createServer(async (request, response) => {
  if (request.method === "GET") return response.end('{"data":[{"id":"bench"}]}');
  const body = JSON.parse((await buffer(request)).toString());
  if (body.stream) return stream(response, body.user);
  const choices = [{ index: 0, message: { role: "assistant", tool_calls: [call] }, finish_reason: "tool_calls" }];
  response.setHeader("content-type", "application/json");
  return response.end(JSON.stringify({ ...HEAD, object: "chat.completion", choices, usage }));
});
server.keepAliveTimeout = 600_000;
server.listen(Number(process.argv[2]), "127.0.0.1");
