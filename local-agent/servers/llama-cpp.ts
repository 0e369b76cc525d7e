// llama.cpp's server, with one model or as a router of several.
import { field, flag, isObject, type JsonObject } from "../../src/shared/json.ts";
import { count, rows } from "../json-fields.ts";
import { type ChatCall, type DriverRequest, isOwnedBy, type ModelFacts, type ServerType } from "./driver.ts";
import { LoadCounter } from "./load-counter.ts";
import { dataIn, type RelayHooks, relayChat } from "./relay.ts";
import { SharedCache } from "./shared-cache.ts";
import { TokenCounter } from "./token-counter.ts";

/** The default. Slots that the owner asks for get a context each, unless told otherwise. */
const SHARED_SLOTS = 4;

export const llamaCpp: ServerType = {
  recognizes: async ({ entries, client }) =>
    isOwnedBy("llamacpp", entries) || Boolean(field(await client.ask("/props"), "default_generation_settings")),

  createDriver(client) {
    const loads = new LoadCounter();
    const counter = new TokenCounter(client, `${client.base}/chat/completions/input_tokens`);
    const template = new TokenCounter(client, `${client.root}/apply-template`);
    const propsOf = new Map<string, unknown>();
    const isReady = ({ model }: { model: string }) => loads.status(model).loaded !== false;
    const slotsOf = (model: string) => count(field(propsOf.get(model), "total_slots"));
    const lengthOf = (model: string) => count(field(field(propsOf.get(model), "default_generation_settings"), "n_ctx"));
    const cache = new SharedCache();

    async function describe(entry: JsonObject): Promise<ModelFacts> {
      const id = String(entry.id);
      // Only a router gives a status. Asking it for the properties of an unloaded model would load that model.
      const status = field(entry.status, "value");
      const path = status ? `/props?model=${encodeURIComponent(id)}&autoload=false` : "/props";
      if (status && status !== "loaded") propsOf.delete(id);
      else propsOf.set(id, (await client.ask(path)) ?? propsOf.get(id));
      const props = propsOf.get(id);
      loads.note(id, (!status || status === "loaded") && field(props, "is_sleeping") !== true);
      return {
        id,
        aliases: Array.isArray(entry.aliases) ? entry.aliases.map(String) : undefined,
        sizeBytes: count(field(entry.meta, "size")),
        contextLength: lengthOf(id) ?? count(field(entry.meta, "n_ctx")),
        supports: {
          tools: flag(field(field(props, "chat_template_caps"), "supports_tool_calls")),
          vision: flag(field(field(props, "modalities"), "vision")),
        },
        refusesOverflow: true,
      };
    }

    const canCount = (model: string) =>
      (counter.works || template.works) && isReady({ model }) && propsOf.get(model) !== undefined;

    /** For a build with no route that counts. An image would count as only its marker. */
    async function countInTwoSteps(request: DriverRequest, signal: AbortSignal) {
      const parts = rows(request.fields, "messages").flatMap((message) => rows(message, "content"));
      if (parts.some(({ type }) => type !== "text")) return undefined;
      const content = field(await template.ask(request, signal), "prompt");
      if (typeof content !== "string") return undefined;
      const tokens = field(
        await client.ask("/tokenize", { model: request.model, content, add_special: true }),
        "tokens",
      );
      return Array.isArray(tokens) ? tokens.length : undefined;
    }

    return {
      look: (entries) => Promise.all(entries.map(describe)),
      status: (model) => ({ ...loads.status(model), countsTokens: canCount(model) }),
      slots: (model) => cache.slots(slotsOf(model)),
      contextShare: (request) =>
        cache.shareOf(request, lengthOf(request.model), slotsOf(request.model) === SHARED_SLOTS),
      isReady,
      chat(call) {
        const loading = !isReady(call.request);
        const onAccepted = () => {
          loads.note(call.request.model, true);
          if (loading) call.generation.sent();
        };
        return cache.run(() => relayChat(client, call, { ...progressHooks(call), loading, onAccepted }));
      },
      async count(request, signal) {
        if (!canCount(request.model)) return undefined;
        const tokens = count(field(await counter.ask(request, signal), "input_tokens"));
        return counter.works ? tokens : countInTwoSteps(request, signal);
      },
    };
  },
};

/** Asks for prompt progress, which comes in chunks that hold nothing else. */
function progressHooks({ request: { body, fields }, generation }: ChatCall): RelayHooks {
  const asks = fields.stream === true && fields.return_progress === undefined;
  return {
    body: asks ? Buffer.concat([Buffer.from('{"return_progress":true,'), body.subarray(body.indexOf("{") + 1)]) : body,
    onEvent(event) {
      const progress = generation.hasOutput ? undefined : dataIn(event)?.prompt_progress;
      if (!isObject(progress)) return event;
      generation.reading({ done: count(progress.processed) ?? 0, total: count(progress.total) });
      return "";
    },
  };
}
