// Fitting without a gateway: a client's body goes through its API's parser and `fitRequest`.
import { chatProtocol } from "../../../src/protocols/chat/index.ts";
import { messagesProtocol } from "../../../src/protocols/messages/index.ts";
import { responsesProtocol } from "../../../src/protocols/responses/index.ts";
import { firstChoice } from "../../../src/protocols/translation/blocks.ts";
import { fitRequest } from "../../../src/upstream/fit/index.ts";

export const PROTOCOLS = { chat: chatProtocol, messages: messagesProtocol, responses: responsesProtocol };

export function parsed(body, api = "chat") {
  const opening = api === "responses" ? { input: "Hello" } : { messages: [{ role: "user", content: "Hello" }] };
  return PROTOCOLS[api].parse({ ...opening, ...body }).request;
}

/** An agent's server of no known kind, unless `changes` say otherwise. */
export const target = (changes = {}) => ({
  provider: { type: "agent", base_url: "http://127.0.0.1:1/v1" },
  cloud: false,
  model: "small",
  maxTokens: 4000,
  supports: {},
  quirks: [],
  stripTools: false,
  correction: "",
  constrain: false,
  paidExtras: true,
  sessionId: "",
  likelyToReturn: false,
  ...changes,
});

export const routed = (model, changes) => ({ provider: { type: "openrouter" }, cloud: true, model, ...changes });

export const direct = (base_url, changes) => ({ provider: { type: "openai", base_url }, ...changes });

/** The body that the target is sent. */
export const sent = (body, changes, api = "chat") => JSON.parse(fitRequest(parsed(body, api), target(changes)).body);

export const tool = (parameters, name = "act", description = "Acts.") => ({
  type: "function",
  function: { name, description, parameters },
});

export const choice = (fields) => ({ ...firstChoice({ choices: [] }), ...fields });
