// Any OpenAI-compatible server, such as vLLM, and LiteLLM.
import type { JsonObject } from "../../src/shared/json.ts";
import { count } from "../json-fields.ts";
import type { ServerClient } from "../server-client.ts";
import type { Driver, ModelFacts, ServerType, Slots } from "./driver.ts";
import { relayChat } from "./relay.ts";

/** The server may batch requests or queue them, so it is sent all that the agent allows. */
export const UNKNOWN_SLOTS: Slots = { known: 1, most: Infinity, shared: true };

/** For a model that runs in a cloud. */
export const UNLIMITED_SLOTS: Slots = { known: Infinity, most: Infinity };

export const listedFacts = (entry: JsonObject): ModelFacts => ({
  id: String(entry.id),
  contextLength: count(entry.max_model_len) ?? count(entry.context_length),
});

const createDriver = (client: ServerClient): Driver => ({
  look: async (entries) => entries.map(listedFacts),
  slots: () => UNKNOWN_SLOTS,
  chat: (call) => relayChat(client, call),
});

export const generic: ServerType = { recognizes: async () => true, createDriver };

export const liteLlm: ServerType = {
  // Never /health: LiteLLM answers that by calling every model.
  recognizes: async ({ client }) => typeof (await client.ask("/health/liveliness")) === "string",
  createDriver: (client) => ({
    ...createDriver(client),
    look: async (entries) => entries.map(({ id }) => ({ id: String(id), cloud: true })),
    slots: () => UNLIMITED_SLOTS,
  }),
};
