// LM Studio 0.4. Its source is closed, so this follows its developer docs and its users' bug reports.
import { isObject, type JsonObject } from "../../src/shared/json.ts";
import { generate, parsedArguments } from "./generate.ts";
import { Machine, type Runner } from "./machine.ts";
import { ChatWriter, embeddings, object, randomId, readMessages, readSchema, readTools, sseData } from "./openai.ts";
import { checkTemplate, cutToFit, tokensIn } from "./prompt.ts";
import { type Route, type StandIn, serve } from "./serve.ts";
import { type ModelSpec, Refusal, type Shown, type StandInOptions } from "./types.ts";

const DEFAULT_CONTEXT = 4096;
const IDLE_SECONDS = 3600;

export function startLmStudio(options: StandInOptions = {}): Promise<StandIn> {
  const machine = new Machine(options);
  const slots = options.slots ?? 4;
  const ids = new WeakMap<Runner, string>();
  const instancesOf = (model: ModelSpec) => machine.runners.filter((runner) => runner.model === model);
  const instanceNamed = (id: unknown) => machine.runners.find((runner) => ids.get(runner) === id);

  function modelNamed(name: unknown): ModelSpec {
    const model = instanceNamed(name)?.model ?? machine.models.find(({ id }) => id === name);
    if (!model) throw new Refusal(404, `Invalid model identifier "${name}".`, { code: "model_not_found" });
    return model;
  }

  /** A model that is loaded already is loaded again, as a copy. */
  async function load(model: ModelSpec, asked: unknown, idleSeconds?: number): Promise<Runner> {
    const context = Math.min(Number(asked ?? options.context ?? DEFAULT_CONTEXT), model.trainedContext);
    const copies = instancesOf(model).length;
    const cache = { prompts: slots, tokens: context };
    const runner = await machine.load({ model, context, slots, sharedContext: true, cache, idleSeconds });
    if (!runner) throw new Refusal(500, "Model loading was stopped due to insufficient system resources.");
    ids.set(runner, copies === 0 ? model.id : `${model.id}:${copies + 1}`);
    return runner;
  }

  /** A model loaded on demand evicts the others that were, and none that was loaded by hand. */
  async function onDemand(name: unknown): Promise<Runner> {
    const model = modelNamed(name);
    const loaded = instanceNamed(name) ?? instancesOf(model)[0];
    if (loaded) return loaded;
    for (const other of machine.runners) if (other.idleSeconds && !model.embedding) await machine.unload(other);
    return load(model, undefined, IDLE_SECONDS);
  }

  const chat: Route = (exchange) => {
    const { body, gone } = exchange;
    const whole = read(body, modelNamed(body.model));
    const writer = new ChatWriter(exchange, String(body.model));
    const job = async (runner: Runner) => {
      writer.raw();
      const outcome = await generate(machine, runner, {
        shown: cutMiddle(whole, runner.context),
        maxTokens: body.max_tokens,
        stop: body.stop,
        gone,
        crashMessage: "The model has crashed without additional information. (Exit code: null)",
        onText: (field, text) => writer.text(field === "reasoning" ? "reasoning_content" : field, text),
        onCallText(call, _index, text, first) {
          if (!parsedArguments(call))
            writer.text("content", first ? `<tool_call>\n{"name": "${call.name}", "arguments": ${text}` : text);
          else if (first) writer.call(randomId(9), { name: call.name, arguments: text });
          else writer.moreArguments(text);
        },
        onCall(_call, _index, parsed) {
          if (!parsed) writer.text("content", "}\n</tool_call>");
        },
      });
      writer.end(outcome);
    };
    return machine.use(() => onDemand(body.model), job);
  };

  const described = (model: ModelSpec) => ({
    type: model.embedding ? "embedding" : "llm",
    key: model.id,
    display_name: model.id,
    size_bytes: Math.round(model.sizeGb * 1e9),
    loaded_instances: instancesOf(model).map((runner) => ({
      id: ids.get(runner),
      config: { context_length: runner.context, ...(!model.embedding && { parallel: slots }) },
    })),
    max_context_length: model.trainedContext,
    format: "gguf",
    ...(!model.embedding && {
      capabilities: {
        vision: model.vision,
        trained_for_tool_use: model.tools,
        ...(model.thinking && { reasoning: { allowed_options: ["off", "on"], default: "on" } }),
      },
    }),
  });

  const describedInV0 = (model: ModelSpec) => ({
    id: model.id,
    object: "model",
    type: model.embedding ? "embeddings" : model.vision ? "vlm" : "llm",
    state: instancesOf(model).length > 0 ? "loaded" : "not-loaded",
    max_context_length: model.trainedContext,
    loaded_context_length: instancesOf(model)[0]?.context,
    capabilities: model.tools ? ["tool_use"] : [],
  });

  const routes: Record<string, Route> = {
    "GET /v1/models": () => ({
      object: "list",
      data: machine.models.map(({ id }) => ({ id, object: "model", owned_by: "organization_owner" })),
    }),
    "GET /api/v0/models": () => ({ object: "list", data: machine.models.map(describedInV0) }),
    "GET /api/v1/models": () => ({ models: machine.models.map(described) }),
    "POST /api/v1/models/load": async ({ body }) => {
      const model = modelNamed(body.model);
      const runner = await machine.scheduler.run(() => load(model, body.context_length));
      return {
        type: model.embedding ? "embedding" : "llm",
        instance_id: ids.get(runner),
        load_time_seconds: model.loadSeconds / machine.speedUp,
        status: "loaded",
        ...(body.echo_load_config === true && { load_config: { context_length: runner.context } }),
      };
    },
    "POST /api/v1/models/unload": async ({ body: { instance_id } }) => {
      const runner = instanceNamed(instance_id);
      if (!runner) throw new Refusal(404, `Model with instance identifier '${instance_id}' is not loaded.`);
      await machine.unload(runner);
      return { instance_id };
    },
    "POST /v1/chat/completions": chat,
    "POST /v1/embeddings": ({ body }) =>
      machine.use(
        () => onDemand(body.model),
        async () => embeddings(body, false),
      ),
  };
  return serve(
    machine,
    {
      routes,
      unknownRoute: ({ request, path }) => ({
        error: `Unexpected endpoint or method. (${request.method} ${path}). Returning 200 anyway`,
      }),
      errorBody: ({ message, details, status }, { path }) =>
        path.startsWith("/api/") || status === 404 ? { error: { message, ...details } } : { error: message },
      lateError: ({ message }) => `event: error\n${sseData({ error: { message }, message })}`,
    },
    options.port,
  );
}

function read(body: JsonObject, model: ModelSpec): Shown {
  const messages = readMessages(body, "reasoning_content");
  const tools = body.tool_choice === "none" ? [] : readTools(body);
  if (isObject(body.tool_choice))
    throw new Refusal(400, "Invalid tool_choice type: 'object'. Supported string values: none, auto, required");
  if (object(body.response_format).type === "json_object")
    throw new Refusal(400, "'response_format.type' must be 'json_schema' or 'text'");
  const bare = tools.findIndex(({ parameters }) => parameters && !parameters.properties);
  if (bare >= 0) {
    const path = [bare, "function", "parameters", "properties"];
    throw new Refusal(400, JSON.stringify([{ code: "invalid_type", expected: "object", path, message: "Required" }]));
  }
  if (!model.vision && messages.some(({ images }) => images > 0))
    throw new Refusal(400, "Model does not support images. Please use a model that does.");
  const thinking = model.thinking && body.reasoning_effort !== "none";
  const grammar = body.tool_choice === "required" ? "tool_call" : readSchema(body);
  const shown: Shown = { model: model.id, messages, tools, thinking, grammar, cut: false, body };
  checkTemplate(shown, 400);
  return shown;
}

/** Its default for overflow keeps the system prompt and the first user message, and silently drops what follows. */
function cutMiddle(whole: Shown, context: number): Shown {
  const task = whole.messages.find(({ role }) => role === "user");
  const shown = cutToFit(whole, context - 1, (message) => message.role !== "system" && message !== task);
  const kept = tokensIn(shown);
  if (kept >= context) throw new Refusal(400, `Cannot truncate prompt with n_keep (${kept}) >= n_ctx (${context})`);
  return shown;
}
