// The real agent, and model servers that answer the way each real one does.
import { onTestFinished } from "vitest";
import { startAgent } from "../../../local-agent/index.ts";
import { STAND_INS } from "../../stand-ins/index.ts";
import { AGENT_SECRET, read, user } from "../../support/gateway.ts";
import { json, startUpstream } from "../../support/upstream.ts";

/** An agent in front of `upstreams`. It looks nowhere else, and memory is normal unless `memorySignal` says otherwise. */
export async function agentOn(upstreams, { env = {}, ...options } = {}) {
  const logs = [];
  const agent = await startAgent({
    port: 0,
    secrets: [AGENT_SECRET],
    upstreams: upstreams.map((upstream) => upstream.url ?? upstream),
    log: (line) => logs.push(line),
    env: { HEARTHGATE_DISCOVER: "", PATH: "/nonexistent", ...env },
    memorySignal: async () => ({ level: "normal" }),
    drainSeconds: 0,
    memoryBytes: 32 * 2 ** 30,
    // Long enough that a refusal keeps its status on a busy machine.
    headerSeconds: 5,
    ...options,
  });
  onTestFinished(agent.stop);

  const send = (method, path, body, { secret = AGENT_SECRET, headers, signal } = {}) =>
    fetch(agent.url + path, {
      method,
      signal,
      headers: { ...(secret && { authorization: `Bearer ${secret}` }), ...headers },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
  const open = (model, fields, options) =>
    send("POST", "/v1/chat/completions", { model, stream: true, messages: [user("Hello")], ...fields }, options);
  return {
    ...agent,
    logs,
    send,
    /** A chat completion, as soon as its headers are there. */
    open,
    chat: async (...request) => read(await open(...request)),
    models: async (options) => read(await send("GET", "/v1/models", undefined, options)),
  };
}

/** A model server with GET routes of its own. `routes` may be changed while it runs. */
export function serverWith(routes, script = {}, headers = {}) {
  const models = (response, { path }) =>
    (path in routes ? json(routes[path], 200, headers) : json({ error: "not found" }, 404))(response);
  return startUpstream(script, { models });
}

export const listOf = (ids, fields) => ({
  object: "list",
  data: ids.map((id) => ({ id, object: "model", ...fields })),
});

/** Ollama. Each model is `{ answer, size, context, show }`; one with a `context` is loaded. */
export async function ollamaWith(models) {
  const names = Object.keys(models);
  const routes = {
    "/v1/models": listOf(names, { owned_by: "library" }),
    "/api/tags": { models: names.map((name) => ({ name, digest: name, size: models[name].size })) },
    get "/api/ps"() {
      const loaded = names.filter((name) => models[name].context);
      return { models: loaded.map((name) => ({ name, context_length: models[name].context })) };
    },
  };
  const answerFor = (name) => (response, call) =>
    (call.path === "/api/show" ? json(models[name].show ?? {}) : models[name].answer)(response, call);
  return serverWith(routes, Object.fromEntries(names.map((name) => [name, answerFor(name)])));
}

/** An answer that waits for `release()`. */
export function held(answer) {
  const { promise, resolve } = Promise.withResolvers();
  return { release: resolve, answer: (response, call) => promise.then(() => answer(response, call)) };
}

/** Collects a response's text as it comes. */
export function follow(response) {
  const seen = { text: "" };
  seen.done = (async () => {
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) seen.text += text;
  })().then(
    () => "ended",
    () => "broken",
  );
  return seen;
}

/** A stand-in of one kind, with an agent in front of it. It takes no time, unless `speedUp` says otherwise. */
export async function agentOnStandIn(kind, options = {}, agentOptions = {}) {
  const server = await STAND_INS[kind]({ models: ["m"], speedUp: Infinity, script: () => "Hi", ...options });
  onTestFinished(server.stop);
  const agent = await agentOn([server], agentOptions);
  return {
    server,
    agent,
    /** The context length of each load so far, with a minus for one that failed. */
    loads: () => server.books.loads.map(({ context, ending }) => (ending === "loaded" ? context : -context)),
    listed: async (id = "m") => (await agent.models()).body.data.find((model) => model.id === id),
  };
}

export const progressIn = (text) => [...text.matchAll(/^: progress (.*)$/gm)].map(([, data]) => JSON.parse(data));

/** The states that a stream has reported, without repeats. */
export const statesIn = (text) =>
  progressIn(text)
    .map(({ state }) => state)
    .filter((state, index, all) => state !== all[index - 1]);

/** What a streamed or whole answer amounts to. */
export function outcomeOf({ events, body }) {
  const choices = events.flatMap((event) => event.choices ?? []);
  const joined = (name) => choices.map(({ delta }) => delta[name] ?? "").join("");
  return {
    content: joined("content"),
    reasoning: joined("reasoning"),
    calls: choices.flatMap(({ delta }) => delta.tool_calls ?? []),
    finish: choices.find(({ finish_reason }) => finish_reason)?.finish_reason,
    usage: events.find(({ usage }) => usage)?.usage,
    error: body?.error ?? events.find(({ error }) => error)?.error,
  };
}

/** A task, and then about `tokens` of history in eight turns. */
export const historyOf = (tokens) => [
  user("Find the leak."),
  ...Array.from({ length: 8 }, () => [{ role: "assistant", content: "More?" }, user("the ".repeat(tokens / 8))]).flat(),
];

export const TOOLS = [
  { type: "function", function: { name: "write", parameters: { type: "object", properties: { text: {} } } } },
];
