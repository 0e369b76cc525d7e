// mlx_lm.server. It holds one model, and batches requests for it unless the model or a `seed` prevents that.
import { ServerError } from "../server-error.ts";
import type { ChatCall, ServerType } from "./driver.ts";
import { listedFacts, UNKNOWN_SLOTS } from "./generic.ts";
import { LoadCounter } from "./load-counter.ts";
import { finishReasonIn, type RelayHooks, relayChat } from "./relay.ts";

export const mlx: ServerType = {
  recognizes: async ({ headers }) => String(headers.server).startsWith("BaseHTTP"),
  createDriver(client) {
    // The server does not tell what is loaded, so this is the model that it last accepted a request for.
    let current: string | undefined;
    const loads = new LoadCounter();
    const isReady = ({ model }: { model: string }) => current === undefined || current === model;
    return {
      look: async (entries) => entries.map((entry) => ({ ...listedFacts(entry), supports: { vision: false } })),
      status: (model) => loads.status(model),
      slots: () => UNKNOWN_SLOTS,
      isReady,
      chat(call) {
        const { model } = call.request;
        const loading = !isReady(call.request);
        if (current && loading) for (const id of [current, model]) loads.note(id, false);
        return relayChat(client, call, {
          ...streamHooks(call),
          loading,
          // The headers come once the model is loaded and the request has joined the batch.
          onAccepted() {
            current = model;
            loads.note(model, true);
            call.generation.reading();
          },
        });
      },
    };
  },
};

/** A call that the server's parser cannot read is silently dropped, or ends the stream. */
function streamHooks({ request, generation }: ChatCall): RelayHooks {
  const reportsBadCalls = Array.isArray(request.fields.tools) && request.promptTokens !== undefined;
  const badCall = () =>
    new ServerError(500, { message: "mlx_lm.server could not parse the tool call.", failure: "bad_tool_call" });
  let called = false;
  let finished = false;
  return {
    onEvent(event) {
      const [, done, total] = /^: keepalive (\d+)\/(\d+)/.exec(event) ?? [];
      if (done) {
        if (!generation.hasOutput) generation.reading({ done: Number(done), total: Number(total) });
        return "";
      }
      called ||= /"tool_calls":\s*\[\s*\{/.test(event);
      const reason = finishReasonIn(event);
      finished ||= reason !== undefined;
      if (reportsBadCalls && reason === "tool_calls" && !called) throw badCall();
      return event;
    },
    onEnd() {
      if (reportsBadCalls && !finished) throw badCall();
      return "";
    },
  };
}
