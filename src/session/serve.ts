// A request inside its Session object: parsed once, run through the pipeline, and written in the client's own API.

import { errorResponse } from "../http/error-response.ts";
import { gatewayHeaders, withHeaders } from "../http/gateway-headers.ts";
import { readJson } from "../http/read-body.ts";
import { complete } from "../pipeline/complete.ts";
import type { Conversations } from "../pipeline/conversations.ts";
import { countTokens } from "../pipeline/count-tokens.ts";
import { embed } from "../pipeline/embed.ts";
import { promptSize } from "../pipeline/prompt-size.ts";
import { forClient, openRequest, type RunningRequest } from "../pipeline/run-request.ts";
import type { Services } from "../pipeline/services.ts";
import { chatProtocol } from "../protocols/chat/index.ts";
import { checkEmbeddingsRequest } from "../protocols/embeddings.ts";
import { messagesProtocol } from "../protocols/messages/index.ts";
import { responsesProtocol } from "../protocols/responses/index.ts";
import type { Exchange, Protocol } from "../protocols/types.ts";
import type { GatewayInfo } from "../shared/attempts.ts";
import type { ChatRequest, Message } from "../shared/chat.ts";
import { codingAgent } from "../shared/coding-agents.ts";
import { asGatewayError, GatewayError, isOverflow } from "../shared/errors.ts";
import { LIMITS } from "../shared/limits.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { errorForAgent } from "./agent-errors.ts";
import { ClientStream } from "./client-stream.ts";

const PROTOCOLS: Record<RequestMeta["api"], Protocol> = {
  chat: chatProtocol,
  embeddings: chatProtocol,
  responses: responsesProtocol,
  messages: messagesProtocol,
  count_tokens: messagesProtocol,
};

const SSE_HEADERS = { "Content-Type": "text/event-stream; charset=utf-8", "Cache-Control": "no-cache, no-transform" };

export async function serve(
  request: Request,
  meta: RequestMeta,
  services: Services,
  session: () => Conversations,
): Promise<Response> {
  const protocol = PROTOCOLS[meta.api];
  let opened: RunningRequest | undefined;
  const open = (history: Message[], streams = false) => {
    opened = openRequest(services, meta, session().find(history, meta.session.derived), streams);
    if (request.signal.aborted) opened.cancel();
    else request.signal.addEventListener("abort", opened.cancel);
    return opened;
  };
  try {
    const body = await readJson(request);
    if (meta.api === "embeddings") {
      const input = checkEmbeddingsRequest(body);
      const running = open([]);
      const answer = await running.run(async () => ({ answer: await embed(running.context, input) }));
      return Response.json({ ...answer, hearthgate: infoOf(running) }, { headers: headersOf(running) });
    }
    const exchange = protocol.parse(body);
    checkCounts(exchange.request);
    if (meta.api === "count_tokens")
      return Response.json({ input_tokens: await countTokens(services, meta, exchange.request) });
    const running = open(exchange.request.messages, exchange.stream);
    for (const message of exchange.warnings) running.context.emit({ type: "warning", message });
    return await (exchange.stream ? answerAsStream(running, exchange) : answerWhole(running, exchange));
  } catch (error) {
    const response = errorResponse(opened ? errorForClient(opened, error, false) : error, protocol);
    return opened ? withHeaders(response, headersOf(opened)) : response;
  }
}

async function answerWhole(running: RunningRequest, exchange: Exchange): Promise<Response> {
  const reply = await running.run(() => complete(running.context, exchange.request));
  return Response.json(exchange.body(reply, infoOf(running)), { headers: headersOf(running) });
}

/** Resolves when the headers go, which may be long before the turn ends. */
function answerAsStream(running: RunningRequest, exchange: Exchange): Promise<Response> {
  const { context, run, cancel } = running;
  const { promptTokens } =
    context.meta.api === "messages" ? promptSize(exchange.request, context.conversation.state.lastPrompt) : {};
  return new Promise((resolve, reject) => {
    const stream = new ClientStream(
      exchange.encoder(promptTokens),
      context.config.reliability.streaming,
      context.signal,
      {
        respond: (body) => resolve(new Response(body, { headers: { ...SSE_HEADERS, ...headersOf(running) } })),
        gone: cancel,
      },
    );
    run(() => complete(context, exchange.request, stream))
      .then((reply) => stream.end((encoder) => encoder.finish(reply, infoOf(running))))
      .catch((error: unknown) => {
        if (stream.committed) return stream.end((encoder) => encoder.error(errorForClient(running, error, true)));
        stream.stop();
        reject(error);
      });
  });
}

/** The error as this client should get it. An agent is told of an overflow once, so that is noted. */
function errorForClient(
  { context: { meta, conversation } }: RunningRequest,
  thrown: unknown,
  inStream: boolean,
): GatewayError {
  const error = asGatewayError(thrown);
  const agent = codingAgent(meta.userAgent);
  if (agent && isOverflow(error) && !(inStream && agent.resendsUnstreamed)) {
    conversation.state.toldToCompact = true;
    conversation.touch();
  }
  return errorForAgent(error, agent);
}

const headersOf = ({ context, outcome }: RunningRequest) => gatewayHeaders(context.meta.requestId, outcome());

function infoOf({ outcome }: RunningRequest): GatewayInfo {
  const { tier = "", attempts, repairs, loopWarning } = outcome();
  const listed = attempts.map(forClient);
  return { tier, attempts: listed, repairs: repairs?.length ? repairs : undefined, loop_warning: loopWarning };
}

function checkCounts(request: ChatRequest): void {
  for (const param of ["messages", "tools"] as const) {
    if ((request[param]?.length ?? 0) <= LIMITS[param]) continue;
    const message = `The request has more than ${LIMITS[param]} ${param}. Send fewer.`;
    throw new GatewayError("invalid_request_error", message, { param });
  }
}
