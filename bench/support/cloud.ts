// A stand-in for OpenRouter with one model, which never errs. It bills list prices, with no discount for a cache.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { ASSUMED_PRICE, CLOUD_FALLBACK_DEFAULTS } from "../../src/config/defaults.ts";
import type { JsonObject } from "../../src/shared/json.ts";
import { SECOND } from "../../src/shared/time.ts";
import type { Reply, ShownMessage } from "../../test/stand-ins/index.ts";
import { ChatWriter, randomId, readMessages, readTools } from "../../test/stand-ins/openai.ts";
import { argumentText, countTokens, tokensIn } from "../../test/stand-ins/prompt.ts";
import { sendJson } from "../../test/stand-ins/serve.ts";
import type { Clock } from "../time/clock.ts";
import { listen } from "./loopback.ts";

const FIRST_TOKEN_SECONDS = 2;
const OUTPUT_SPEED = 60;

export const CLOUD_MODEL = CLOUD_FALLBACK_DEFAULTS.model;

const LISTED = {
  id: CLOUD_MODEL,
  context_length: 200_000,
  pricing: { prompt: String(ASSUMED_PRICE.input / 1e6), completion: String(ASSUMED_PRICE.output / 1e6) },
  top_provider: { max_completion_tokens: 64_000 },
  architecture: { input_modalities: ["text", "image"] },
  supported_parameters: ["tools", "tool_choice", "max_tokens", "temperature", "reasoning", "response_format"],
};

export interface Bill {
  id: string;
  tokens: number;
  usd: number;
  /** Infinity while the reply is written. */
  endedAt: number;
  /** The client stayed until the usage was sent. */
  reported: boolean;
}

/** `script` is given the bill of its call. A reply's `refusal` is sent as an error, and costs nothing. */
export async function startCloud(clock: Clock, script: (messages: ShownMessage[], bill: Bill, key: string) => Reply) {
  const bills: Bill[] = [];
  const server = createServer({ keepAliveTimeout: 600_000 }, async (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "", "http://cloud");
    if (pathname.endsWith("/generation")) {
      const bill = bills.find(({ id }) => id === searchParams.get("id"));
      return sendJson(response, bill ? 200 : 404, { data: { total_cost: bill?.usd } });
    }
    if (request.method === "GET")
      return sendJson(response, 200, { data: pathname.endsWith("/key") ? { limit: null } : [LISTED] });
    const body = (await json(request).catch(() => undefined)) as JsonObject | undefined;
    if (!body) return response.destroy();

    const messages = readMessages(body, "reasoning");
    const bill = { id: `gen-${randomId(16)}`, tokens: 0, usd: 0, endedAt: Infinity, reported: false };
    const { content = "", calls = [], refusal } = script(messages, bill, request.headers.authorization ?? "");
    if (refusal) {
      response.setHeader("retry-after", "2");
      return sendJson(response, refusal.status, { error: { code: refusal.status, message: refusal.message } });
    }
    const promptTokens = tokensIn({ messages, tools: readTools(body) });
    const outputTokens = countTokens(content + calls.map(argumentText).join(""));
    bill.tokens = promptTokens + outputTokens;
    bill.usd = (promptTokens * ASSUMED_PRICE.input + outputTokens * ASSUMED_PRICE.output) / 1e6;
    bills.push(bill);
    response.setHeader("x-generation-id", bill.id);
    const writer = new ChatWriter(
      { body: { ...body, stream_options: { include_usage: true } }, response },
      CLOUD_MODEL,
    );
    writer.raw(": OPENROUTER PROCESSING\n\n");
    await clock.sleep(FIRST_TOKEN_SECONDS * SECOND);
    writer.text("content", content);
    await clock.sleep((outputTokens / OUTPUT_SPEED) * SECOND);
    for (const call of calls) writer.call(`toolu_${randomId(12)}`, call);
    bill.reported = !response.destroyed;
    writer.end({ finish: "stop", promptTokens, outputTokens }, { usage: { cost: bill.usd } });
    bill.endedAt = clock.now();
    return undefined;
  });
  const url = `${await listen(server)}/v1`;
  return { url, bills, stop: () => server.close().closeAllConnections() };
}
