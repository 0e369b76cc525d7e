// A request inside its Session object: parsed once, run through the pipeline, and written in the client's own API.

import { errorResponse } from "../http/error-response.ts";
import { readTicket } from "../http/forward.ts";
import { gatewayHeaders, withHeaders } from "../http/gateway-headers.ts";
import { readJson } from "../http/read-body.ts";
import { complete } from "../pipeline/complete.ts";
import { embed } from "../pipeline/embed.ts";
import { openTurn, type RunningTurn } from "../pipeline/run-turn.ts";
import { note, type Services, storyOf, type Turn } from "../pipeline/turn.ts";
import { chatProtocol } from "../protocols/chat/index.ts";
import { checkEmbeddingsRequest } from "../protocols/embeddings.ts";
import { messagesProtocol } from "../protocols/messages/index.ts";
import { responsesProtocol } from "../protocols/responses/index.ts";
import type { Exchange, Protocol } from "../protocols/types.ts";
import type { Conversations } from "../session/conversations.ts";
import type { ChatRequest, Message } from "../shared/chat.ts";
import { asGatewayError, GatewayError } from "../shared/errors.ts";
import { LIMITS } from "../shared/limits.ts";
import type { Ticket } from "../shared/ticket.ts";
import { estimatePromptTokens } from "../shared/tokens.ts";
import { ClientStream } from "./client-stream.ts";

const PROTOCOLS: Record<Ticket["api"], Protocol> = {
  chat: chatProtocol,
  embeddings: chatProtocol,
  responses: responsesProtocol,
  messages: messagesProtocol,
  count_tokens: messagesProtocol,
};

const SSE_HEADERS = { "Content-Type": "text/event-stream; charset=utf-8", "Cache-Control": "no-cache, no-transform" };

export async function serve(request: Request, services: Services, session: () => Conversations): Promise<Response> {
  const ticket = readTicket(request);
  const protocol = PROTOCOLS[ticket.api];
  let turn: Turn | undefined;
  const open = (history: Message[]) => {
    const running = openTurn(services, ticket, session().find(history, ticket.session.derived));
    if (request.signal.aborted) running.cancel();
    else request.signal.addEventListener("abort", running.cancel);
    turn = running.turn;
    return running;
  };
  try {
    const body = await readJson(request);
    if (ticket.api === "embeddings") {
      const input = checkEmbeddingsRequest(body);
      const { turn, run } = open([]);
      const answer = await run(() => embed(turn, input));
      return Response.json({ ...answer, hearthgate: storyOf(turn) }, { headers: gatewayHeaders(turn) });
    }
    const exchange = protocol.parse(body);
    checkCounts(exchange.request);
    if (ticket.api === "count_tokens") return Response.json({ input_tokens: estimatePromptTokens(exchange.request) });
    const running = open(exchange.request.messages);
    for (const warning of exchange.warnings) note(running.turn, "warning", warning);
    return await (exchange.stream ? answerAsStream(running, exchange) : answerWhole(running, exchange));
  } catch (error) {
    const response = errorResponse(error, protocol);
    return turn ? withHeaders(response, gatewayHeaders(turn)) : response;
  }
}

async function answerWhole({ turn, run }: RunningTurn, exchange: Exchange): Promise<Response> {
  const reply = await run(() => complete(turn, exchange.request));
  return Response.json(exchange.body(reply, storyOf(turn)), { headers: gatewayHeaders(turn) });
}

/** Resolves when the headers go, which may be long before the turn ends. */
function answerAsStream({ turn, run, cancel }: RunningTurn, exchange: Exchange): Promise<Response> {
  return new Promise((resolve, reject) => {
    const stream = new ClientStream(exchange.encoder(), turn.config.reliability.streaming, turn.signal, {
      respond: (body) => resolve(new Response(body, { headers: { ...SSE_HEADERS, ...gatewayHeaders(turn) } })),
      gone: cancel,
    });
    run(() => complete(turn, exchange.request, stream))
      .then((reply) => stream.end((encoder) => encoder.finish(reply, storyOf(turn))))
      .catch((error: unknown) => {
        if (stream.committed) return stream.end((encoder) => encoder.error(asGatewayError(error)));
        stream.stop();
        reject(error);
      });
  });
}

function checkCounts(request: ChatRequest): void {
  for (const param of ["messages", "tools"] as const) {
    if ((request[param]?.length ?? 0) <= LIMITS[param]) continue;
    const message = `The request has more than ${LIMITS[param]} ${param}. Send fewer.`;
    throw new GatewayError("invalid_request_error", message, { param });
  }
}
