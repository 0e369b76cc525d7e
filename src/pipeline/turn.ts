// One client request on its way through the pipeline, and everything that it has cost and caused so far.
import type { CacheEntry, CacheQuery } from "../cache/store.ts";
import type { Config } from "../config/types.ts";
import type { Admission, AdmitRequest, Lease, Settlement } from "../pool/types.ts";
import type { Conversation } from "../session/conversations.ts";
import type { Attempt, EscalationReason, GatewayInfo } from "../shared/attempts.ts";
import { GatewayError } from "../shared/errors.ts";
import type { GatewayEvent, ReportedAttempt, RequestReport } from "../shared/events.ts";
import { own } from "../shared/json.ts";
import type { Ticket } from "../shared/ticket.ts";
import type { Timers } from "../shared/timers.ts";
import { type Endpoint, endpointOf } from "../upstream/endpoint.ts";

export interface LedgerApi {
  admit(request: AdmitRequest): Promise<Admission>;
  renew(leaseId: string): Promise<void>;
  abandon(requestId: string): Promise<void>;
  settle(settlement: Settlement): Promise<void>;
  finish(report: RequestReport, settlements: Settlement[]): Promise<void>;
  cacheGet(query: CacheQuery): Promise<string | undefined>;
  cachePut(entry: CacheEntry): Promise<void>;
}

export interface Services {
  config: Config;
  /** Secrets and bindings by name. */
  env: object;
  ledger: LedgerApi;
  timers: Timers;
  random(): number;
  /** The ids of this object's requests in flight. */
  running: Set<string>;
  /** Fires an event, named by a request's id, when that request's key is revoked. */
  revocations?: EventTarget;
}

export interface Turn extends Services {
  ticket: Ticket;
  conversation: Conversation;
  startedAt: number;
  /** When `total_seconds` runs out. */
  deadline: number;
  /** Aborted when the client has gone or the deadline has passed. */
  signal: AbortSignal;
  /** Upstream calls made or about to be, and whether the request has been counted against its client's rate. */
  calls: number;
  admitted: boolean;
  tokens: number;
  usd: number;
  attempts: ReportedAttempt[];
  events: GatewayEvent[];
  /** Calls that have ended, of which the Ledger has yet to hear. */
  unsettled: Settlement[];
  outcome: Outcome;
}

/** What the response headers say. */
export interface Outcome {
  result: RequestReport["result"];
  tier?: string;
  cloud: boolean;
  escalation?: { from: string; reason: EscalationReason };
  retries: number;
  repairs: string[];
  loopWarning?: string;
  budgetWarning?: boolean;
  pressure?: Admission["pressure"];
}

export function beginTurn(services: Services, ticket: Ticket, conversation: Conversation, signal: AbortSignal): Turn {
  const { config, env, ledger, timers, random, running } = services;
  const startedAt = Date.now();
  return {
    config,
    env,
    ledger,
    timers,
    random,
    running,
    ticket,
    conversation,
    signal,
    startedAt,
    deadline: startedAt + config.reliability.timeouts.total_seconds * 1000,
    calls: 0,
    admitted: false,
    tokens: 0,
    usd: 0,
    attempts: [],
    events: [],
    unsettled: [],
    outcome: { result: "ok", cloud: false, retries: 0, repairs: [] },
  };
}

export function note(turn: Turn, type: GatewayEvent["type"], message: string, data?: GatewayEvent["data"]): void {
  turn.events.push({ type, message, data });
}

export function attemptsOf(turn: Turn): Attempt[] {
  return turn.attempts.map(({ calls: _calls, ...attempt }) => attempt);
}

export function storyOf(turn: Turn): GatewayInfo {
  const { tier = "", repairs, loopWarning } = turn.outcome;
  return { tier, attempts: attemptsOf(turn), repairs: repairs.length ? repairs : undefined, loop_warning: loopWarning };
}

export function endpointFor({ config, env }: Services, { provider, key }: Lease): Endpoint {
  const settings = own(config.providers, provider);
  // A deploy can reach the Ledger a moment before it reaches this object.
  if (!settings) throw new GatewayError("no_tier_available", "The gateway is being updated. Send the request again.");
  return endpointOf(settings, key?.secret ?? null, env);
}
