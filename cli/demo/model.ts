// A scripted model server on loopback. It lives in the CLI, so that no deployed bundle holds it.
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import type { ChatRequest } from "../../src/shared/chat.ts";

export const DEMO_TIER = "demo";

export type ScriptedAnswer = (response: ServerResponse) => void;

export const say = (content: string): ScriptedAnswer => stream({ content }, "stop");

export const call = (name: string, args: string, finish = "tool_calls"): ScriptedAnswer =>
  stream({ tool_calls: [{ index: 0, type: "function", function: { name, arguments: args } }] }, finish);

export const refuse =
  (status: number): ScriptedAnswer =>
  (response) =>
    response.writeHead(status, { "content-type": "application/json" }).end('{"error":{"message":"scripted"}}');

export const stall: ScriptedAnswer = () => {};

/** Stands in while no real model is running. */
export const placeholderModel = (): ScriptedAnswer =>
  say(
    "This is a scripted demo reply: Hearthgate works, but found no model. Start Ollama, LM Studio, mlx_lm.server or " +
      "llama.cpp with a chat model, then start Hearthgate again.",
  );

function stream(delta: object, finish_reason: string): ScriptedAnswer {
  const event = (choice: object) =>
    `data: ${JSON.stringify({ object: "chat.completion.chunk", choices: [{ index: 0, ...choice }] })}\n\n`;
  return (response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write(event({ delta: { role: "assistant", ...delta } }));
    response.end(`${event({ delta: {}, finish_reason })}data: [DONE]\n\n`);
  };
}

/** The server does not keep the process alive. */
export async function serveModel(answerTo: (request: ChatRequest) => ScriptedAnswer): Promise<{ url: string }> {
  const server = createServer(async (request, response) => {
    if (request.method === "GET") return response.end(JSON.stringify({ object: "list", data: [{ id: DEMO_TIER }] }));
    const body = request.url?.endsWith("/chat/completions") && (await json(request).catch(() => undefined));
    (body ? answerTo(body as ChatRequest) : refuse(404))(response);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1` };
}
