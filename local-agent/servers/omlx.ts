// oMLX. It batches requests, keeps as many models as fit, and loads one when it is asked for.

import { field, flag } from "../../src/shared/json.ts";
import { SECOND } from "../../src/shared/time.ts";
import { count, rows } from "../json-fields.ts";
import { isOwnedBy, type ServerType } from "./driver.ts";
import { listedFacts, UNKNOWN_SLOTS } from "./generic.ts";
import { LoadCounter } from "./load-counter.ts";
import { relayChat } from "./relay.ts";
import { TokenCounter } from "./token-counter.ts";

export const omlx: ServerType = {
  recognizes: async ({ entries }) => isOwnedBy("omlx", entries),
  createDriver(client) {
    const loads = new LoadCounter();
    const counter = new TokenCounter(client, `${client.root}/tokenize`);
    const isReady = ({ model }: { model: string }) => loads.status(model).loaded !== false;

    async function readStatus() {
      const models = rows(await client.ask("/v1/models/status"), "models");
      for (const { id, loaded } of models) loads.note(String(id), loaded === true);
      return models;
    }

    return {
      async look(entries) {
        const models = await readStatus();
        return entries.map((entry) => {
          const row = models.find(({ id }) => id === entry.id);
          const type = row?.model_type;
          const listed = listedFacts(entry);
          if (!type) return listed;
          return {
            ...listed,
            type: type === "llm" || type === "vlm" ? "chat" : type === "embedding" ? "embedding" : "other",
            sizeBytes: count(row.estimated_size),
            contextLength: count(row.max_context_window) ?? listed.contextLength,
            supports: { vision: type === "vlm", thinking: flag(row.thinking_default) === undefined ? undefined : true },
            refusesOverflow: true,
          };
        });
      },
      // Counting would load the model.
      status: (model) => ({ ...loads.status(model), countsTokens: counter.works && isReady({ model }) }),
      slots: () => UNKNOWN_SLOTS,
      isReady,
      async chat(call) {
        const { request, generation } = call;
        if (isReady(request)) return relayChat(client, call);
        const endLoad = () => {
          clearInterval(polling);
          loads.note(request.model, true);
          if (!generation.isSent) generation.sent();
        };
        const polling = setInterval(() => readStatus().then(() => isReady(request) && endLoad()), SECOND);
        return relayChat(client, call, { loading: true, onAccepted: endLoad }).finally(() => clearInterval(polling));
      },
      count: async (request, signal) =>
        isReady(request) ? count(field(await counter.ask(request, signal), "count")) : undefined,
    };
  },
};
