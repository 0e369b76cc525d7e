// llama.cpp's server with one model, after tools/server/README.md and the messages in its source.
import type { JsonObject } from "../../src/shared/json.ts";
import { generate } from "./generate.ts";
import { breaksGrammar, conversionError } from "./grammar.ts";
import { Machine, type Runner } from "./machine.ts";
import { ChatWriter, embeddings, object, randomId, readMessages, readSchema, readTools, sseData } from "./openai.ts";
import { argumentText, checkTemplate, render, tokenize, tokensIn } from "./prompt.ts";
import { type Route, type StandIn, serve } from "./serve.ts";
import { type ModelSpec, Refusal, type Shown, type StandInOptions } from "./types.ts";

const PROMPT_CACHE_GB = 8;
const ERROR_TYPES: Record<number, string> = {
  400: "invalid_request_error",
  404: "not_found_error",
  501: "not_supported_error",
  503: "unavailable_error",
};

export interface LlamaCpp extends StandIn {
  /** Resolves when the model is loaded. Until then every route says "Loading model". */
  ready: Promise<void>;
  /** Loads the model again, as a restart does. */
  reload(): Promise<void>;
}

/** It serves the first model under any name. Its four slots share the longest context that fits in memory. */
export async function startLlamaCpp(options: StandInOptions = {}): Promise<LlamaCpp> {
  const machine = new Machine(options);
  const [model] = machine.models as [ModelSpec];
  const fitting = Math.floor((((machine.memoryGb - 1 - model.sizeGb) / model.contextGb) * 1000) / 256) * 256;
  const context = options.context ?? Math.max(4096, Math.min(model.trainedContext, fitting));
  const slots = options.slots ?? 4;
  const cache = { prompts: Infinity, tokens: context + (PROMPT_CACHE_GB / model.contextGb) * 1000 };
  let runner: Runner | undefined;

  async function reload(): Promise<void> {
    const old = runner;
    runner = undefined;
    if (old) await machine.unload(old);
    runner = await machine.load({ model, context, slots, sharedContext: true, cache });
    if (!runner) throw new Error("The model and its context do not fit in memoryGb.");
  }

  async function loadedRunner(): Promise<Runner> {
    if (!runner) throw new Refusal(503, "Loading model");
    return runner;
  }

  const chat: Route = async (exchange) => {
    const { body, gone } = exchange;
    const shown = read(body, model);
    const tokens = tokensIn(shown);
    if (tokens >= context) {
      const message = `request (${tokens} tokens) exceeds the available context size (${context} tokens), try increasing it`;
      throw new Refusal(400, message, { type: "exceed_context_size_error", n_prompt_tokens: tokens, n_ctx: context });
    }
    const writer = new ChatWriter(exchange, model.id);
    const outcome = await machine.use(loadedRunner, (loaded) =>
      generate(machine, loaded, {
        shown,
        maxTokens: body.n_predict ?? body.max_completion_tokens ?? body.max_tokens,
        stop: body.stop,
        gone,
        crashMessage: "Compute error.",
        onReading(processed, total, cached) {
          if (body.return_progress)
            writer.chunk({ content: null }, { prompt_progress: { total, cache: cached, processed } });
        },
        onText: (field, text) => writer.text(field === "reasoning" ? "reasoning_content" : field, text),
        onCallText: ({ name }, _index, text, first) =>
          first ? writer.call(randomId(32), { name, arguments: text }) : writer.moreArguments(text),
        onCall(call, _index, parsed) {
          if (!parsed) throw new Refusal(500, `Failed to parse input at pos 0: <tool_call>${argumentText(call)}`);
        },
      }),
    );
    const { promptTokens, cachedTokens, outputTokens, promptSeconds, seconds } = outcome;
    const timing = (name: string, count: number, simulated: number) => ({
      [`${name}_n`]: count,
      [`${name}_ms`]: (simulated * 1000) / machine.speedUp,
      [`${name}_per_second`]: (count / simulated) * machine.speedUp,
    });
    const prompt = timing("prompt", promptTokens - cachedTokens, promptSeconds);
    writer.end(outcome, {
      timings: { cache_n: cachedTokens, ...prompt, ...timing("predicted", outputTokens, seconds - promptSeconds) },
    });
  };

  const meta = { n_ctx_train: model.trainedContext, size: Math.round(model.sizeGb * 1e9) };
  const errorBody = ({ status, message, details }: Refusal) => ({
    error: { code: status, message, type: ERROR_TYPES[status] ?? "server_error", ...details },
  });
  const routes: Record<string, Route> = {
    "GET /health": () => ({ status: "ok" }),
    "GET /v1/models": () => ({
      object: "list",
      data: [{ id: model.id, aliases: [], object: "model", created: 1, owned_by: "llamacpp", meta }],
    }),
    "GET /props": () => ({
      default_generation_settings: { n_ctx: context },
      total_slots: slots,
      model_alias: model.id,
      modalities: { vision: model.vision, audio: false },
      chat_template_caps: { supports_tools: model.tools, supports_tool_calls: model.tools },
      is_sleeping: false,
    }),
    "GET /slots": () =>
      Array.from({ length: slots }, (_, id) => ({ id, n_ctx: context, is_processing: id < machine.generating })),
    "POST /v1/chat/completions": chat,
    ...(!options.older && {
      "POST /v1/chat/completions/input_tokens": ({ body }) => ({ input_tokens: tokensIn(read(body, model)) }),
    }),
    "POST /apply-template": ({ body }) => ({ prompt: render(read(body, model)) }),
    "POST /tokenize": ({ body }) => ({ tokens: tokenize(String(body.content)).map((_, id) => id) }),
    "POST /v1/embeddings": ({ body }) => {
      if (!model.embedding)
        throw new Refusal(501, "This server does not support embeddings. Start it with `--embeddings`");
      return embeddings(body);
    },
  };
  const standIn = await serve(
    machine,
    {
      routes,
      before() {
        if (!runner) throw new Refusal(503, "Loading model");
      },
      unknownRoute() {
        throw new Refusal(404, "File Not Found");
      },
      errorBody,
      lateError: (refusal) => sseData(errorBody(refusal)),
    },
    options.port,
  );
  return { ...standIn, ready: reload(), reload };
}

/** An object `tool_choice` is read as `auto`, and `json_object` holds the model to nothing. */
function read(body: JsonObject, model: ModelSpec): Shown {
  const messages = readMessages(body, "reasoning_content");
  const tools = body.tool_choice === "none" ? [] : readTools(body);
  const thinking =
    model.thinking && body.reasoning_effort !== "none" && object(body.chat_template_kwargs).enable_thinking !== false;
  const schema = object(body.response_format).type === "json_object" ? undefined : readSchema(body);
  const asked = body.tool_choice === "required" ? "tool_call" : schema;
  const grammar = breaksGrammar([tools, schema]) ? undefined : asked;
  const shown: Shown = { model: model.id, messages, tools, thinking, grammar, cut: false, body };
  if (!model.vision && messages.some(({ images }) => images > 0))
    throw new Refusal(
      500,
      "image input is not supported - hint: if this is unexpected, you may need to provide the mmproj",
    );
  if (thinking && messages.at(-1)?.role === "assistant")
    throw new Refusal(400, "Assistant response prefill is incompatible with enable_thinking.");
  const refused = conversionError([tools, schema]);
  if (refused) throw new Refusal(400, `JSON schema conversion failed:\n${refused}`);
  checkTemplate(shown, 500);
  return shown;
}
