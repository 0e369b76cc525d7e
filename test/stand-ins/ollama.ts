// Ollama 0.33, after server/{routes,prompt,sched}.go, llm/llama_server.go and {openai,middleware}/openai.go.
import { once } from "node:events";
import type { JsonObject } from "../../src/shared/json.ts";
import { generate, type Job, type Outcome, parsedArguments } from "./generate.ts";
import { breaksGrammar, conversionError } from "./grammar.ts";
import { type LoadPlan, Machine, memoryFor, type Runner } from "./machine.ts";
import { listed, running, shownModel } from "./ollama-models.ts";
import { fromNative, fromOpenAi, type OllamaRequest } from "./ollama-requests.ts";
import { ChatWriter, embeddings, randomId, sseData } from "./openai.ts";
import { argumentText, countTokens, cutToFit, tokensIn } from "./prompt.ts";
import { type Exchange, type Route, type StandIn, sendJson, serve } from "./serve.ts";
import { Slots } from "./slots.ts";
import { type Call, type ModelSpec, Refusal, type Shown, type StandInOptions } from "./types.ts";

const KEEP_ALIVE_SECONDS = 300;
const MOST_QUEUED = 512;
/** The llama.cpp server inside keeps past prompts in this much memory. */
const PROMPT_CACHE_GB = 8;
const CRASH =
  "model runner has unexpectedly stopped, this may be due to resource limitations or an internal error, check ollama server logs for details";

interface Output {
  onText: Job["onText"];
  onCallText?: Job["onCallText"];
  onCall(call: Call, index: number): void;
}

export function startOllama(options: StandInOptions = {}): Promise<StandIn> {
  const machine = new Machine(options);
  const defaultContext = options.context ?? (machine.memoryGb < 24 ? 4096 : machine.memoryGb < 48 ? 32_768 : 262_144);
  /** What each runner was started with. A request that differs in either restarts it. */
  const started = new WeakMap<Runner, { automatic: boolean; shift: boolean }>();
  const gates = new WeakMap<Runner, Slots>();
  const stuck = new WeakSet<Runner>();

  /** An older Ollama may never get back the slot of a reply that its parser failed on. Here it never does. */
  function inSlot<T>(runner: Runner, gone: AbortSignal, job: () => Promise<T>): Promise<T> {
    if (!options.older) return job();
    const gate = gates.get(runner) ?? new Slots(runner.slots);
    gates.set(runner, gate);
    return gate.run(async () => {
      if (stuck.has(runner) && !gone.aborted) await once(gone, "abort");
      gone.throwIfAborted();
      return job();
    });
  }

  function modelNamed(name: unknown): ModelSpec {
    const model = machine.models.find(({ id }) => id === name || id === `${name}:latest` || `${id}:latest` === name);
    if (!model) throw new Refusal(404, `model '${name}' not found`);
    return model;
  }

  async function runnerFor(model: ModelSpec, asked: Pick<OllamaRequest, "numCtx" | "shift">, gone: AbortSignal) {
    gone.throwIfAborted();
    const automatic = asked.numCtx === undefined && options.context === undefined;
    const context = Math.min(asked.numCtx ?? defaultContext, model.trainedContext);
    const current = machine.runners.find((runner) => runner.model === model);
    const was = current && started.get(current);
    if (current && was?.shift === asked.shift && (current.context === context || (automatic && was.automatic)))
      return current;
    if (current) await machine.unload(current);
    const cache = { prompts: Infinity, tokens: (PROMPT_CACHE_GB / model.contextGb) * 1000 };
    const plan: LoadPlan = { model, context, slots: options.slots ?? 1, cache, idleSeconds: KEEP_ALIVE_SECONDS };
    for (const other of machine.runners.toSorted((a, b) => a.users - b.users))
      if (memoryFor(plan) > machine.freeGb) await machine.unload(other);
    let runner = await machine.load(plan, gone);
    if (!runner && automatic && context > 4096)
      runner = await machine.load({ ...plan, context: context > 32_768 ? 32_768 : 4096 }, gone);
    if (!runner)
      throw new Refusal(500, "llama-server process has terminated: failed to allocate buffer: out of memory");
    started.set(runner, { automatic, shift: asked.shift });
    return runner;
  }

  /** Gives undefined for a request with no messages, which only loads the model. */
  function chat({ body, gone }: Exchange, request: OllamaRequest, output: Output): Promise<Outcome | undefined> {
    const model = modelNamed(body.model);
    if (model.embedding) throw new Refusal(400, `"${body.model}" does not support chat`);
    if (request.think && !model.thinking) throw new Refusal(400, `"${body.model}" does not support thinking`);
    if (request.tools.length > 0 && !model.tools)
      throw new Refusal(400, `registry.ollama.ai/library/${model.id} does not support tools`);
    if (machine.books.open > MOST_QUEUED)
      throw new Refusal(503, "server busy, please try again.  maximum pending requests exceeded");
    const { messages, tools, grammar, maxTokens, stop, shift } = request;
    const thinking = model.thinking && request.think !== false;
    return machine.use(
      () => runnerFor(model, request, gone),
      async (runner) => {
        if (request.keepAliveSeconds !== undefined) runner.idleSeconds = request.keepAliveSeconds;
        if (messages.length === 0) return undefined;
        const whole: Shown = { model: model.id, messages, tools, thinking, grammar, cut: false, body };
        return inSlot(runner, gone, async () => {
          const shown = fitContext(whole, runner.context, request, options.older);
          if (conversionError(grammar)) throw new Refusal(500, "invalid JSON schema in format");
          if (breaksGrammar(grammar)) throw new Refusal(500, CRASH);
          if (!model.vision && shown.messages.some(({ images }) => images > 0))
            throw new Refusal(400, "Multimodal data provided, but model does not support multimodal requests.");
          return generate(machine, runner, {
            shown,
            ...{ maxTokens, stop, shifts: shift, gone, crashMessage: CRASH, onText: output.onText },
            onCallText: output.onCallText,
            onCall(call, index) {
              const parsed = parsedArguments(call);
              if (options.templateParser && !(parsed && tools.some(({ name }) => name === call.name))) return;
              if (parsed) return output.onCall({ name: call.name, arguments: parsed }, index);
              stuck.add(runner);
              throw new Refusal(500, `error parsing tool call: raw='${argumentText(call)}', err=invalid character`);
            },
          });
        });
      },
    );
  }

  const nativeChat: Route = async (exchange) => {
    const { body, response } = exchange;
    const request = fromNative(body);
    /** A line carries the time of the last token. A late timer does not make the tokens after it look faster. */
    let writtenAt = Date.now();
    function wrote(text: string) {
      const tokensPerMs = (modelNamed(body.model).outputSpeed * machine.speedUp) / 1000;
      writtenAt = Math.max(Date.now(), writtenAt + countTokens(text) / tokensPerMs);
    }
    const line = (message: JsonObject, rest: JsonObject) => ({
      model: body.model,
      created_at: new Date(writtenAt).toISOString(),
      message: { role: "assistant", content: "", ...message },
      ...rest,
    });
    if (request.messages.length === 0 && request.keepAliveSeconds === 0) {
      const runner = machine.runners.find(({ model }) => model === modelNamed(body.model));
      if (runner) await machine.unload(runner);
      return line({}, { done: true, done_reason: "unload" });
    }
    const whole: { content: string; thinking?: string; tool_calls?: JsonObject[] } = { content: "" };
    function send(message: JsonObject, rest: JsonObject = { done: false }) {
      if (body.stream === false) return;
      if (!response.headersSent) response.writeHead(200, { "content-type": "application/x-ndjson" });
      response.write(`${JSON.stringify(line(message, rest))}\n`);
    }
    const outcome = await chat(exchange, request, {
      onCallText: (_call, _index, text) => wrote(text),
      onText(field, text) {
        wrote(text);
        const name = field === "reasoning" ? "thinking" : "content";
        whole[name] = (whole[name] ?? "") + text;
        send({ [name]: text });
      },
      onCall(call, index) {
        const written = { id: `call_${randomId(8)}`, function: { index, ...call } };
        whole.tool_calls = [...(whole.tool_calls ?? []), written];
        send({ tool_calls: [written] });
      },
    });
    if (!outcome) return line({}, { done: true, done_reason: "load" });
    if (body.stream === false) return sendJson(response, 200, line(whole, metrics(outcome, machine.speedUp)));
    if (!outcome.reply.repeats) send({}, metrics(outcome, machine.speedUp));
    return response.headersSent ? response.end() : response.writeHead(200).end();
  };

  const openAiChat: Route = async (exchange) => {
    const writer = new ChatWriter(exchange, String(exchange.body.model));
    const outcome = await chat(exchange, fromOpenAi(exchange.body), {
      onText: (field, text) => writer.text(field, text),
      onCall: (call) => writer.call(`call_${randomId(8)}`, call),
    });
    if (outcome) writer.end(outcome);
  };

  const embed: Route = ({ body, gone }) => {
    const model = modelNamed(body.model);
    if (!model.embedding) throw new Refusal(501, "this model does not support embeddings");
    return machine.use(
      () => runnerFor(model, { shift: true }, gone),
      async () => embeddings(body),
    );
  };

  const routes: Record<string, Route> = {
    "GET /": ({ response }) => response.writeHead(200).end("Ollama is running"),
    "GET /api/version": () => ({ version: options.older ? "0.24.0" : "0.33.0" }),
    "GET /api/tags": () => ({ models: machine.models.map(listed) }),
    "GET /api/ps": () => ({ models: machine.runners.map(running) }),
    "POST /api/show": ({ body }) => shownModel(modelNamed(body.model ?? body.name)),
    "POST /api/chat": nativeChat,
    "GET /v1/models": () => ({
      object: "list",
      data: machine.models.map(({ id }) => ({ id, object: "model", created: 1, owned_by: "library" })),
    }),
    "POST /v1/chat/completions": openAiChat,
    "POST /v1/embeddings": embed,
  };
  return serve(
    machine,
    {
      routes,
      unknownRoute: ({ response }) => response.writeHead(404).end("404 page not found"),
      errorBody: ({ status, message }, { path }) =>
        path.startsWith("/api/")
          ? { error: message }
          : { error: { message, type: ERROR_TYPES[status] ?? "api_error", param: null, code: null } },
      // On /v1 the error is lost: it becomes an empty chunk, and the stream just ends.
      lateError: ({ message }, { path }) =>
        path.startsWith("/api/")
          ? `${JSON.stringify({ error: message })}\n`
          : sseData({
              object: "chat.completion.chunk",
              choices: [{ index: 0, delta: { content: "" }, finish_reason: null }],
            }),
    },
    options.port,
  );
}

const ERROR_TYPES: Record<number, string> = { 400: "invalid_request_error", 404: "not_found_error" };

/** Drops old messages first, and then tokens from the middle of what is left. */
function fitContext(whole: Shown, context: number, { truncate, shift }: OllamaRequest, older = false): Shown {
  const shown = truncate ? cutToFit(whole, context, ({ role }) => role !== "system") : whole;
  const tokens = tokensIn(shown);
  if (tokens < context) return shown;
  if (!truncate && older) throw new Refusal(400, "the input length exceeds the context length");
  if (!truncate)
    throw new Refusal(
      400,
      `request (${tokens} tokens) exceeds the available context size (${context} tokens), try increasing it`,
    );
  if (!shift) throw new Refusal(400, "the prompt is longer than the context length currently available to the model");
  const messages = shown.messages.slice(-1).map((last) => ({ ...last, content: last.content.slice(-context / 2) }));
  return { ...shown, tools: [], messages, cut: true };
}

function metrics({ finish, promptTokens, outputTokens, seconds, promptSeconds }: Outcome, speedUp: number) {
  const nanoseconds = (simulated: number) => Math.round((simulated * 1e9) / speedUp);
  return {
    done: true,
    done_reason: finish,
    total_duration: nanoseconds(seconds),
    // The count includes cached tokens, though the duration does not.
    prompt_eval_count: promptTokens,
    prompt_eval_duration: nanoseconds(promptSeconds),
    eval_count: outputTokens,
    eval_duration: nanoseconds(seconds - promptSeconds),
  };
}
