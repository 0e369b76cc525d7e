// What surrounds every request that may call a model: its deadline, its cancellation and its report.
import type { Conversation } from "../session/conversations.ts";
import { asGatewayError, GatewayError } from "../shared/errors.ts";
import type { RequestReport } from "../shared/events.ts";
import type { Ticket } from "../shared/ticket.ts";
import { OutOfTiers } from "./give-up.ts";
import { attemptsOf, beginTurn, type Services, type Turn } from "./turn.ts";

const REPORT_RETRIES_MS = [1000, 5000, 15_000];

export interface RunningTurn {
  turn: Turn;
  /** The client has gone. */
  cancel(): void;
  /** Does the work, then tells the Ledger. It rejects only with a GatewayError, which lists the attempts. */
  run<T>(work: () => Promise<T>): Promise<T>;
}

export function openTurn(services: Services, ticket: Ticket, conversation: Conversation): RunningTurn {
  const abort = new AbortController();
  const turn = beginTurn(services, ticket, conversation, abort.signal);
  const gone = () => new GatewayError("invalid_request_error", "The client hung up.", { code: "cancelled" });
  return {
    turn,
    cancel: () => abort.abort(gone()),
    async run(work) {
      const inTime = turn.timers.after(turn.deadline - Date.now(), () => abort.abort(tooLate(turn)));
      turn.running.add(ticket.requestId);
      try {
        return await work();
      } catch (thrown) {
        const error = asGatewayError(thrown);
        const result = error.details.code === "cancelled" ? "cancelled" : error.type;
        Object.assign(turn.outcome, { result, tier: undefined });
        if (turn.attempts.length > 0) error.details.attempts = attemptsOf(turn);
        throw error;
      } finally {
        inTime();
        void report(turn).finally(() => turn.running.delete(ticket.requestId));
      }
    },
  };
}

function tooLate({ config }: Turn): GatewayError {
  const limit = config.reliability.timeouts.total_seconds;
  return new OutOfTiers("timeout", `No tier finished an answer within ${limit} s. Ask for less, or try again later.`);
}

/** Never awaited: the client does not wait for the books. */
async function report(turn: Turn): Promise<void> {
  const { ticket, outcome } = turn;
  const summary: RequestReport = {
    requestId: ticket.requestId,
    startedAt: turn.startedAt,
    latencyMs: Date.now() - turn.startedAt,
    api: ticket.api === "count_tokens" ? "messages" : ticket.api,
    client: { id: ticket.client.id, name: ticket.client.name },
    session: ticket.session,
    result: outcome.result,
    tier: outcome.tier,
    cloud: outcome.cloud,
    tokens: turn.tokens,
    usd: turn.usd,
    attempts: turn.attempts,
    repairs: outcome.repairs,
    events: turn.events,
  };
  const send = () => turn.ledger.finish(summary, turn.unsettled);
  for (const pause of [0, ...REPORT_RETRIES_MS]) {
    if (pause) await scheduler.wait(pause);
    try {
      return await send();
    } catch {
      // Only spending is worth keeping the object awake for. A lease is settled once, however often it is sent.
      if (turn.unsettled.length === 0) break;
    }
  }
  const message = "The Ledger could not be reached, so this request is missing from its books.";
  console.warn(JSON.stringify({ type: "warning", message, request_id: ticket.requestId, tokens: turn.tokens }));
}
