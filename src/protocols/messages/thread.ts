// Anthropic's API can hold a conversation, so that a request carries only its new turn. The SDK's tool runner does
// this by default. The gateway holds none, and says so in the words that make a client send its whole history again.
import { GatewayError } from "../../shared/errors.ts";
import { isObject } from "../../shared/json.ts";

export const THREAD_NOT_FOUND = "thread_not_found";

/** A request that creates a thread carries everything, and is served as any other. */
export function refuseContinuedThread(body: unknown): void {
  if (!isObject(body) || !isObject(body.thread) || body.thread.type === "create") return;
  const message = "The gateway holds no threads. Send the whole conversation in `messages`.";
  throw new GatewayError("not_found_error", message, { code: THREAD_NOT_FOUND, param: "thread" });
}
