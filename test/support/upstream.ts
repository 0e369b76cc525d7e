// A scripted OpenAI-compatible model server on loopback.
import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

/**
 * Starts a server that lasts for the current test. `script` maps a model name to its answers: one answer, or a list
 * that is played in order and whose last entry repeats. An answer is a function of (response, call), as made below.
 */
export async function startUpstream(script = {}, { models, onEnd = onTestFinished } = {}) {
  const calls = [];
  const probes = [];
  const server = createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray().catch(() => [])).toString();
    if (request.method === "GET") {
      probes.push({ path: request.url, headers: request.headers });
      const list = models ?? json({ object: "list", data: Object.keys(script).map((id) => ({ id, object: "model" })) });
      return list(response, { path: request.url, headers: request.headers });
    }
    if (!text) return response.destroy();
    const call = { path: request.url, headers: request.headers, text, body: JSON.parse(text), hungUp: false };
    response.on("close", () => {
      call.hungUp = !response.writableEnded;
    });
    const earlier = callsTo(call.body.model).length;
    calls.push(call);
    const answers = [script[call.body.model] ?? fail(404, "model not found")].flat();
    await answers[Math.min(earlier, answers.length - 1)](response, call);
  });
  const callsTo = (model) => calls.filter((call) => call.body.model === model);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onEnd(stop);
  return { url: `http://127.0.0.1:${server.address().port}/v1`, script, calls, callsTo, probes, stop };
}

export const json =
  (body, status = 200, headers = {}) =>
  (response) => {
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  };

export const fail = (status, message = "failed", headers = {}) => json({ error: { message } }, status, headers);

/** Sends nothing at all. */
export const stall = () => () => {};

/** A stream of exactly these items: an object is a `data:` event, a string or Buffer is raw, a function is awaited. */
export const sse =
  (items, { headers = {}, end = true } = {}) =>
  async (response) => {
    response.writeHead(200, { "content-type": "text/event-stream", ...headers }).flushHeaders();
    for (const item of items) {
      if (response.destroyed) return;
      if (typeof item === "function") await item(response);
      else
        response.write(typeof item === "string" || Buffer.isBuffer(item) ? item : `data: ${JSON.stringify(item)}\n\n`);
    }
    if (end) response.end();
  };

export const chunk = (delta, finish_reason = null, index = 0) => ({
  id: "chatcmpl-upstream",
  object: "chat.completion.chunk",
  created: 1,
  choices: [{ index, delta, finish_reason }],
});

export const DONE = "data: [DONE]\n\n";

export const toolCall = (name, args, id = `call_${crypto.randomUUID().slice(0, 8)}`) => ({
  id,
  type: "function",
  function: { name, arguments: typeof args === "string" ? args : JSON.stringify(args) },
});

/** Streams an assistant message the way a well-behaved server does, in pieces of `size` characters. */
export function reply(
  message,
  { finish, usage = { prompt_tokens: 10, completion_tokens: 5 }, size = 7, headers } = {},
) {
  const { role: _role, content, reasoning, reasoning_content, tool_calls, ...rest } = message;
  const pieces = (text) => (text ? text.match(new RegExp(`.{1,${size}}`, "gsu")) : []);
  const callChunks = (tool_calls ?? []).flatMap(({ function: fn, ...call }, index) => {
    const split = typeof fn.arguments === "string";
    return [
      chunk({ tool_calls: [{ index, ...call, function: { name: fn.name, arguments: split ? "" : fn.arguments } }] }),
      ...(split ? pieces(fn.arguments) : []).map((part) =>
        chunk({ tool_calls: [{ index, function: { arguments: part } }] }),
      ),
    ];
  });
  return sse(
    [
      chunk({ role: "assistant", ...rest }),
      ...pieces(reasoning).map((part) => chunk({ reasoning: part })),
      ...pieces(reasoning_content).map((part) => chunk({ reasoning_content: part })),
      ...pieces(content).map((part) => chunk({ content: part })),
      ...callChunks,
      chunk({}, finish ?? (tool_calls?.length ? "tool_calls" : "stop")),
      ...(usage ? [{ ...chunk({}), choices: [], usage }] : []),
      DONE,
    ],
    { headers },
  );
}

export const say = (content, options) => reply({ content }, options);

/** Calls one tool, with a new id each time. */
export const callTool = (name, args, options) => (response, call) =>
  reply({ tool_calls: [toolCall(name, args)] }, options)(response, call);
