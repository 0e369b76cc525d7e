// Events and reports as they are stored and shown. Text from outside is cut to length here.
import type { EventRecord, RequestRecord, SessionSummary } from "../shared/admin-api.ts";
import { clip } from "../shared/clip.ts";
import type { GatewayEvent, RequestReport } from "../shared/events.ts";

const MAX_MESSAGE = 500;
const MAX_VALUE = 256;
/** A large pool can skip many keys for each of a request's calls. The last attempts tell how it ended. */
const MAX_ATTEMPTS = 100;

/** The request that caused an event. */
export interface Origin {
  requestId: string;
  client: string;
  session: string;
}

export function eventRecord(id: number, now: number, event: GatewayEvent, origin?: Origin): EventRecord {
  const data = Object.entries(event.data ?? {}).map(([name, value]) => [
    name,
    typeof value === "string" ? clip(value, MAX_VALUE) : value,
  ]);
  return {
    id,
    time: new Date(now).toISOString(),
    type: event.type,
    message: clip(event.message, MAX_MESSAGE),
    request_id: event.requestId ?? origin?.requestId ?? null,
    client: origin?.client ?? null,
    session: origin?.session ?? null,
    alert: event.alert ?? null,
    data: Object.fromEntries(data),
  };
}

export function requestRecord(report: RequestReport, session: SessionSummary): RequestRecord {
  return {
    request_id: report.requestId,
    started_at: new Date(report.startedAt).toISOString(),
    latency_ms: report.latencyMs,
    api: report.api,
    client: session.client,
    session: { id: session.id, name: session.name },
    result: report.result,
    tier: report.tier ?? null,
    cloud: report.cloud,
    cause: report.cause,
    tokens: report.tokens,
    usd: report.usd,
    repairs: report.repairs,
    attempts: report.attempts.slice(-MAX_ATTEMPTS).map((attempt) => ({
      ...attempt,
      model: clip(attempt.model, MAX_VALUE),
      reason: attempt.reason && clip(attempt.reason, MAX_MESSAGE),
    })),
  };
}
