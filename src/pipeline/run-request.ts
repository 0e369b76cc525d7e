// What surrounds every request that may call a model: its deadline, its cancellation and its report.

import type { Attempt } from "../shared/attempts.ts";
import { asGatewayError, GatewayError } from "../shared/errors.ts";
import type { GatewayEvent, ReportedAttempt, RequestReport } from "../shared/events.ts";
import { spentAllowance } from "../shared/free-allowance.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { SECOND } from "../shared/time.ts";
import { Admissions } from "./admissions.ts";
import { OutOfTiers } from "./client-error.ts";
import type { Conversation } from "./conversations.ts";
import type { RequestContext } from "./request-context.ts";
import type { Services } from "./services.ts";
import { type Summary, summarize } from "./summary.ts";

const REPORT_RETRIES_MS = [1000, 5000, 15_000];

/** How a request was answered, where that is not simply by its last call. */
export interface Delivery {
  result?: "cache_hit" | "fallback_reply";
  tier?: string;
  cloud?: boolean;
  repairs?: string[];
  loopWarning?: string;
}

export type RequestOutcome = Summary & Omit<Delivery, "result"> & { result: RequestReport["result"] };

export interface RunningRequest {
  context: RequestContext;
  /** As far as the request has got. */
  outcome(): RequestOutcome;
  /** The client has gone. */
  cancel(): void;
  /** Does the work, then tells the Ledger. It rejects only with a GatewayError, which lists the attempts. */
  run<T>(work: () => Promise<{ answer: T; delivery?: Delivery }>): Promise<T>;
}

export function openRequest(
  services: Services,
  meta: RequestMeta,
  conversation: Conversation,
  streams: boolean,
): RunningRequest {
  const { config, timers, running } = services;
  const { total_seconds: limit } = config.reliability.timeouts;
  const abort = new AbortController();
  const events: GatewayEvent[] = [];
  const startedAt = Date.now();
  const context: RequestContext = {
    ...services,
    meta,
    conversation,
    streams,
    startedAt,
    deadline: startedAt + limit * SECOND,
    signal: abort.signal,
    admissions: new Admissions(services),
    runs: [],
    emit: (event) => void events.push(event),
  };
  let ended: RequestOutcome | undefined;
  const outcome = (): RequestOutcome => ended ?? { ...summarize(context), result: "ok" };
  const tooLate = `No tier finished an answer within ${limit} s. Ask for less, or try again later.`;
  return {
    context,
    outcome,
    cancel: () => abort.abort(new GatewayError("invalid_request_error", "The client hung up.", { code: "cancelled" })),
    async run(work) {
      const stopTimer = timers.after(context.deadline - Date.now(), () =>
        abort.abort(new OutOfTiers("timeout", tooLate)),
      );
      running.add(meta.requestId);
      try {
        const { answer, delivery } = await work();
        ended = { ...outcome(), ...delivery };
        if (delivery?.result === "fallback_reply") ended.escalation = undefined;
        return answer;
      } catch (thrown) {
        const error = spentAllowance(thrown) ?? asGatewayError(thrown);
        ended = {
          ...outcome(),
          result: error.details.code === "cancelled" ? "cancelled" : error.type,
          tier: undefined,
        };
        if (ended.attempts.length > 0) error.details.attempts = ended.attempts.map(forClient);
        throw error;
      } finally {
        stopTimer();
        void sendReport(context, outcome(), events).finally(() => running.delete(meta.requestId));
      }
    },
  };
}

export function forClient({ tier, model, key, latency_ms, outcome, category, reason }: ReportedAttempt): Attempt {
  return { tier, model, key, latency_ms, outcome, category, reason };
}

/** Never awaited: the client does not wait for the accounting. */
async function sendReport(context: RequestContext, outcome: RequestOutcome, events: GatewayEvent[]): Promise<void> {
  const { meta, startedAt, ledger, admissions } = context;
  const { result, tier, cloud, cause, tokens, usd, attempts, repairs = [] } = outcome;
  const summary: RequestReport = {
    requestId: meta.requestId,
    startedAt,
    latencyMs: Date.now() - startedAt,
    api: meta.api === "count_tokens" ? "messages" : meta.api,
    client: { id: meta.client.id, name: meta.client.name },
    session: meta.session,
    ...{ result, tier, cloud, cause, tokens, usd, attempts, repairs },
    events: [...outcome.events, ...events],
  };
  for (const pause of [0, ...REPORT_RETRIES_MS]) {
    if (pause) await scheduler.wait(pause);
    try {
      return await ledger.finish(summary, admissions.unsettled);
    } catch {
      // Only spending is worth keeping the object awake for. A lease is settled once, however often it is sent.
      if (admissions.unsettled.length === 0) break;
    }
  }
  const message = "The Ledger could not be reached, so this request is missing from its books.";
  console.warn(JSON.stringify({ type: "warning", message, request_id: meta.requestId, tokens }));
}
