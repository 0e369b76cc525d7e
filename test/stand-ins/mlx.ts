// mlx_lm.server 0.32, after mlx_lm/server.py.
import type { JsonObject } from "../../src/shared/json.ts";
import { Dropped, generate, parsedArguments } from "./generate.ts";
import { Machine, type Runner } from "./machine.ts";
import { ChatWriter, object, readMessages, readTools } from "./openai.ts";
import { checkTemplate } from "./prompt.ts";
import { type Route, type StandIn, serve } from "./serve.ts";
import { type ModelSpec, Refusal, type Shown, type StandInOptions } from "./types.ts";

const DEFAULT_MAX_TOKENS = 512;
const PROMPT_STEP = 2048;
const CACHED_PROMPTS = 10;
const NUMBERS = ["max_tokens", "max_completion_tokens", "temperature", "top_p", "top_k", "min_p"];

/** It holds one model at a time, checks no context length, and ignores `tool_choice` and `response_format`. */
export function startMlx(options: StandInOptions = {}): Promise<StandIn> {
  const machine = new Machine(options);

  async function runnerFor(model: ModelSpec): Promise<Runner> {
    const [current] = machine.runners;
    if (current?.model === model) return current;
    if (current) await machine.unload(current);
    const cache = { prompts: CACHED_PROMPTS, tokens: ((machine.memoryGb - model.sizeGb) / model.contextGb) * 1000 };
    const runner = await machine.load({ model, context: Infinity, slots: options.slots ?? 32, cache });
    if (!runner) throw new Refusal(404, "[METAL] Command buffer execution failed: Insufficient Memory");
    return runner;
  }

  const chat: Route = async (exchange) => {
    const { body, gone } = exchange;
    const invalid = (name: string) => name in body && !(typeof body[name] === "number" && body[name] >= 0);
    if (NUMBERS.some(invalid)) throw new Dropped();
    const named = body.model ?? "default_model";
    const model = named === "default_model" ? machine.models[0] : machine.models.find(({ id }) => id === named);
    if (!model) throw new Refusal(404, `Repository Not Found for url: https://huggingface.co/api/models/${named}`);
    const shown = read(body, model);
    const writer = new ChatWriter(exchange, String(named));
    // It notices that the client has left only when it writes.
    const noticed = new AbortController();
    const write = (send: () => void) => (gone.aborted && body.stream ? noticed.abort() : send());
    let [madeCall, reported] = [false, 0];
    const job = (runner: Runner) =>
      generate(machine, runner, {
        shown,
        maxTokens: body.max_completion_tokens ?? body.max_tokens ?? DEFAULT_MAX_TOKENS,
        stop: body.stop,
        gone,
        noticed: noticed.signal,
        crashMessage: "",
        onStart: () => writer.raw(),
        onReading(done, total, cached) {
          if (done < total && done - cached - reported < PROMPT_STEP) return;
          reported = done - cached;
          write(() => writer.raw(`: keepalive ${reported}/${total - cached}\n\n`));
        },
        onText: (field, text) => write(() => writer.text(field, text)),
        onCall({ name }, _index, parsed) {
          // A call that it cannot parse is dropped, though the finish reason still says that there was one.
          madeCall = true;
          if (parsed) write(() => writer.call(crypto.randomUUID(), { name, arguments: parsed }));
        },
      });
    writer.end(await machine.use(() => runnerFor(model), job), { object: "chat.completion" }, madeCall);
  };

  return serve(
    machine,
    {
      routes: {
        "GET /health": () => ({ status: "ok" }),
        "GET /v1/models": () => ({
          object: "list",
          data: machine.models.map(({ id }) => ({ id, object: "model", created: 1 })),
        }),
        "POST /v1/chat/completions": chat,
      },
      before({ request, response }) {
        response.setHeader("server", "BaseHTTP/0.6 Python/3.12.8");
        if (request.method === "POST" && !request.headers["content-length"])
          throw new Refusal(411, "Content-Length header is required");
      },
      unknownRoute: ({ response }) => response.writeHead(404).end("Not Found"),
      errorBody: ({ message }) => ({ error: message }),
      lateError: () => "",
    },
    options.port,
  );
}

/** Every error before the first token is a 404. */
function read(body: JsonObject, model: ModelSpec): Shown {
  const messages = readMessages(body, "reasoning_content");
  if (messages.some(({ images }) => images > 0)) throw new Refusal(404, "Only 'text' content type is supported.");
  if (messages.some(({ calls }) => !calls.every(parsedArguments)))
    throw new Refusal(404, "Expecting value: line 1 column 1 (char 0)");
  const thinking = model.thinking && object(body.chat_template_kwargs).enable_thinking !== false;
  const shown = { model: model.id, messages, tools: readTools(body), thinking, cut: false, body };
  checkTemplate(shown, 404);
  return shown;
}
