import type { Provider } from "../config/types.ts";
import type { Lease } from "../pool/types.ts";
import type { ChatRequest, Message } from "../shared/chat.ts";
import { shapeRequest } from "../upstream/conversation/index.ts";

interface Fitting {
  provider: Provider;
  lease: Lease;
  stripTools: boolean;
  correction: string;
}

/** The JSON that one target is sent. It always asks for a stream: only a stream can be cut short. */
export function upstreamBody(request: ChatRequest, { provider, lease, stripTools, correction }: Fitting): string {
  const { model, cloud, maxTokens } = lease;
  const recipient = { provider: provider.type, cloud, model, stripTools };
  const { max_tokens: _asked, ...shaped } = shapeRequest(request, recipient);
  // OpenAI's own reasoning models refuse `max_tokens`, and Ollama ignores the other name.
  const cap = provider.base_url.startsWith("https://api.openai.com/") ? "max_completion_tokens" : "max_tokens";
  return JSON.stringify({
    ...shaped,
    model,
    messages: correction ? withCorrection(shaped.messages, correction) : shaped.messages,
    [cap]: maxTokens,
    stream: true,
    stream_options: { include_usage: true },
  });
}

/**
 * Appends to the last message. Chat templates refuse a later system message, some refuse a user message after a tool
 * result, and any change to the prefix would throw away the server's prompt cache.
 */
function withCorrection(messages: Message[], correction: string): Message[] {
  const last = messages.at(-1);
  const text = `[Note from the gateway] ${correction}`;
  if (last?.role !== "user" && last?.role !== "tool") return [...messages, { role: "user", content: text }];
  const content = Array.isArray(last.content)
    ? [...last.content, { type: "text", text }]
    : `${last.content ?? ""}\n\n${text}`;
  return [...messages.slice(0, -1), { ...last, content }];
}
