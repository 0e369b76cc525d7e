// One conversation through a real client library, which keeps its history as an agent on that API would.
import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";
import { API_KEY, read } from "../../support/gateway.ts";

export const anthropicOn = (gateway, options) =>
  new Anthropic({ baseURL: gateway.url, apiKey: API_KEY, authToken: null, maxRetries: 0, ...options });

export const openAiOn = (gateway, options) =>
  new OpenAI({ baseURL: `${gateway.url}/v1`, apiKey: API_KEY, maxRetries: 0, ...options });

const ofType = (blocks, type) => blocks.filter((block) => block.type === type);

/** `tools` are given as in chat completions. `ask` returns what joins the history, and the answer's text and calls. */
const DIALECTS = {
  chat: {
    connect: openAiOn,
    async ask(client, { system, history, tools, required, stream, model }) {
      const messages = [...(system ? [{ role: "system", content: system }] : []), ...history];
      const body = { model, messages, tools, tool_choice: required ? "required" : undefined };
      const { completions } = client.chat;
      const { message } = (await (stream ? completions.stream(body).finalChatCompletion() : completions.create(body)))
        .choices[0];
      const calls = (message.tool_calls ?? []).map(({ id, function: { name, arguments: text } }) => [id, name, text]);
      return { items: [message], text: message.content ?? "", calls };
    },
    results: (results) => results.map(([id, content]) => ({ role: "tool", tool_call_id: id, content })),
    note: (content) => ({ role: "system", content }),
  },
  messages: {
    connect: anthropicOn,
    async ask(client, { system, history, tools, required, stream, model, thinking }) {
      const body = {
        model,
        system,
        max_tokens: 4096,
        messages: history,
        tools: tools?.map(({ function: { name, description, parameters } }) => ({
          name,
          description,
          input_schema: parameters,
        })),
        tool_choice: required ? { type: "any" } : undefined,
        thinking: thinking ? { type: "enabled", budget_tokens: 2048 } : undefined,
      };
      const { content } = await (stream ? client.messages.stream(body).finalMessage() : client.messages.create(body));
      return {
        items: [{ role: "assistant", content }],
        text: ofType(content, "text").reduce((text, block) => text + block.text, ""),
        calls: ofType(content, "tool_use").map(({ id, name, input }) => [id, name, JSON.stringify(input)]),
      };
    },
    results: (results) => [
      { role: "user", content: results.map(([id, content]) => ({ type: "tool_result", tool_use_id: id, content })) },
    ],
    note: (content) => ({ role: "system", content }),
  },
  responses: {
    connect: openAiOn,
    async ask(client, { system, history, tools, required, stream, model, thinking }) {
      const body = {
        model,
        instructions: system,
        input: history,
        tools: tools?.map((tool) => ({ type: "function", ...tool.function })),
        tool_choice: required ? "required" : undefined,
        reasoning: thinking ? { effort: "low" } : undefined,
      };
      const { responses } = client;
      const { output } = await (stream ? responses.stream(body).finalResponse() : responses.create(body));
      return {
        items: output,
        text: ofType(output, "message").reduce((text, item) => text + item.content[0].text, ""),
        calls: ofType(output, "function_call").map((call) => [call.call_id, call.name, call.arguments]),
      };
    },
    results: (results) => results.map(([id, output]) => ({ type: "function_call_output", call_id: id, output })),
    note: (content) => ({ role: "developer", content }),
  },
};

/** Every API, whole and streamed. */
export const WAYS = Object.keys(DIALECTS).flatMap((api) => [false, true].map((stream) => ({ api, stream })));

export const TRANSLATED = WAYS.filter(({ api }) => api !== "chat");

export function converse(gateway, { api, opening = "Do the task.", ...settings }) {
  const dialect = DIALECTS[api];
  const history = [{ role: "user", content: opening }];
  let [wire, open] = [undefined, []];
  const client = dialect.connect(gateway, {
    defaultHeaders: { "x-session-id": crypto.randomUUID() },
    async fetch(...request) {
      const response = await fetch(...request);
      // A client that throws also aborts the body.
      wire = read(response.clone()).catch(() => undefined);
      return response;
    },
  });
  return {
    history,
    async ask(model = "auto") {
      const { items, text, calls } = await dialect.ask(client, { ...settings, history, model });
      history.push(...items);
      open = calls.map(([id]) => id);
      const raw = await wire;
      const story = (raw.body ?? raw.events.findLast((event) => event.hearthgate)).hearthgate;
      return { text, calls: calls.map(([, name, json]) => ({ name, arguments: JSON.parse(json) })), story, raw };
    },
    /** Gives each call of the last answer its result. */
    answer: (text = `Result ${crypto.randomUUID()}`) => history.push(...dialect.results(open.map((id) => [id, text]))),
    say: (content) => history.push({ role: "user", content }),
    /** An instruction in mid-conversation. */
    note: (content) => history.push(dialect.note(content)),
  };
}
