import type { GatewayInfo } from "../shared/attempts.ts";
import type { ChatRequest, Reply } from "../shared/chat.ts";
import type { GatewayError } from "../shared/errors.ts";

/** One wire format, to and from the pipeline's request and reply. */
export interface Protocol {
  /** Throws a GatewayError for a client's mistake. `body` may hold big integers as `parseLossless` gives them. */
  parse(body: unknown): Exchange;
  errorBody(error: GatewayError): unknown;
}

/** One parsed request, which knows how its answer is written. */
export interface Exchange {
  /** Without `stream` and `stream_options`. */
  request: ChatRequest;
  stream: boolean;
  /** What the translation had to drop; each becomes a warning event. */
  warnings: string[];
  body(reply: Reply, info: GatewayInfo): unknown;
  /** `promptTokens` is the best count known before any model has answered. */
  encoder(promptTokens?: number): StreamEncoder;
}

/**
 * Each method returns SSE text, which may be empty; whichever is called first also opens the stream. Text and
 * reasoning can alternate, since a retry's reasoning follows what went out before. Exactly one of `finish` and `error`
 * comes last.
 */
export interface StreamEncoder {
  text(piece: string, from: Source): string;
  reasoning(piece: string, from: Source): string;
  heartbeat(): string;
  /** All text and reasoning has gone through the methods above; tool calls, extra fields and usage have not. */
  finish(reply: Reply, info: GatewayInfo): string;
  error(error: GatewayError): string;
}

export interface Source {
  model: string;
  /** The choice's index. */
  choice: number;
  reasoningField?: "reasoning" | "reasoning_content";
}
