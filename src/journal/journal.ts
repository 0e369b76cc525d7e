// Everything that the gateway remembers for its owner. Recording touches only memory; all that changes with each
// request shares one row, the head, and the rest is written as it fills (see rows.ts).

import type { Config } from "../config/types.ts";
import { describeObjectHours, OBJECT_HOURS_FIX } from "../explain/object-hours.ts";
import type {
  EventPage,
  EventRecord,
  ObjectHours,
  RequestRecord,
  RequestTimeline,
  StatsRange,
} from "../shared/admin-api.ts";
import { escapeInvisible } from "../shared/escape-invisible.ts";
import type { GatewayEvent, RequestReport } from "../shared/events.ts";
import { MINUTE } from "../shared/time.ts";
import { claimAlert, type SentAlert } from "./alerts.ts";
import { type EventQuery, queryEvents } from "./event-query.ts";
import { createHistory, type History, type OpenSteps, RANGE_NAMES, type TallyInterval } from "./history.ts";
import { addObjectTime, isNearLimit, type ObjectTime, objectHours, todaysObjectTime } from "./object-time.ts";
import { emptyLog, type LogState, PagedLog } from "./paged-log.ts";
import { eventRecord, type Origin, requestRecord } from "./records.ts";
import { type Allowance, limitRowWrites, type RowsDeps } from "./rows.ts";
import { SessionIndex, type Sessions } from "./sessions.ts";
import { add, type KnownNames, merge, type Tally, tallyRequest } from "./tally.ts";

const HEAD = "journal:head";

interface Head {
  allowance: Allowance;
  events: LogState;
  requests: LogState;
  lifetime: Tally;
  steps: OpenSteps;
  sessions: Sessions;
  alerts: SentAlert[];
  objectTime?: ObjectTime;
}

export interface JournalDeps extends RowsDeps {
  config: Pick<Config, "tiers">;
  /** False under `npm start`, where object time is free. */
  onCloudflare: boolean;
  log(line: string): void;
  /** Absent without a webhook. Gives the reason where an alert was not delivered. */
  deliver?(event: EventRecord): Promise<string | undefined>;
}

export class Journal {
  readonly sessions: SessionIndex;
  readonly #deps: JournalDeps;
  readonly #head: Head;
  readonly #events: PagedLog<EventRecord>;
  readonly #requests: PagedLog<RequestRecord & { id: number }>;
  readonly #histories: Map<StatsRange, History>;
  readonly #known: KnownNames;

  constructor(deps: JournalDeps) {
    const head = deps.kv.get<Head>(HEAD) ?? emptyHead();
    const rows = limitRowWrites(deps, HEAD, head);
    const targets = Object.values(deps.config.tiers).flat();
    this.#deps = deps;
    this.#head = head;
    this.#events = new PagedLog("journal:events", head.events, rows);
    this.#requests = new PagedLog("journal:requests", head.requests, rows);
    this.#histories = new Map(RANGE_NAMES.map((range) => [range, createHistory(range, head.steps, rows)]));
    this.#known = {
      tiers: new Set(Object.keys(deps.config.tiers)),
      models: new Set(targets.map(({ model }) => model)),
    };
    this.sessions = new SessionIndex(head.sessions, rows);
  }

  emit(event: GatewayEvent, origin?: Origin): void {
    const now = this.#deps.now();
    const record = eventRecord(this.#events.nextId(now), now, event, origin);
    this.#deps.log(escapeInvisible(JSON.stringify(record)));
    add(this.#head.lifetime, 1, "events", event.type);
    if (!this.#events.append(record)) add(this.#head.lifetime, 1, "dropped", "events");
    if (this.#deps.deliver && claimAlert(this.#head.alerts, record, now)) void this.#alert(record);
  }

  finish(report: RequestReport): void {
    const now = this.#deps.now();
    const tally = tallyRequest(report, this.#known);
    merge(this.#head.lifetime, tally);
    for (const history of this.#histories.values()) history.add(tally, now);
    const session = this.sessions.note(report, now);
    const kept = this.#requests.append({ id: this.#requests.nextId(now), ...requestRecord(report, session) });
    if (!kept) add(this.#head.lifetime, 1, "dropped", "requests");
    const origin = { requestId: report.requestId, client: report.client.id, session: session.id };
    for (const event of report.events) this.emit(event, origin);
    if (this.#deps.onCloudflare) this.#countObjectTime(report, now);
  }

  objectHours(): ObjectHours | null {
    return this.#deps.onCloudflare ? objectHours(todaysObjectTime(this.#head.objectTime, this.#deps.now())) : null;
  }

  events(query: EventQuery): EventPage {
    return queryEvents(this.#events, query);
  }

  request(requestId: string): RequestTimeline | undefined {
    const found = this.#requests
      .scan({ order: "newest", mentioning: requestId })
      .find((record) => record.request_id === requestId);
    if (!found) return undefined;
    const { id: _id, ...record } = found;
    const { events } = this.events({ requestId, after: 0, since: Date.parse(record.started_at) - MINUTE, limit: 500 });
    return { ...record, events };
  }

  steps(range: StatsRange): TallyInterval[] {
    return this.#histories.get(range)?.steps(this.#deps.now()) ?? [];
  }

  get lifetime(): Tally {
    return this.#head.lifetime;
  }

  /** Warns once a day, with the request that passes the mark. */
  #countObjectTime(report: RequestReport, now: number): void {
    const time = todaysObjectTime(this.#head.objectTime, now);
    const hasWarned = isNearLimit(time.awakeMs);
    addObjectTime(time, report);
    this.#head.objectTime = time;
    if (hasWarned || !isNearLimit(time.awakeMs)) return;
    const hours = objectHours(time);
    const data = {
      budget: "object_hours",
      spent: hours.estimated,
      limit: hours.free_limit,
      resets_at: hours.resets_at,
    };
    this.emit({ type: "budget", message: `${describeObjectHours(hours)}. ${OBJECT_HOURS_FIX}`, data });
  }

  async #alert(event: EventRecord): Promise<void> {
    const problem = await this.#deps.deliver?.(event);
    if (!problem) return;
    const message = `The webhook did not get a ${event.alert} alert: ${problem}.`;
    this.emit({ type: "warning", message, data: { event_id: event.id } });
  }
}

function emptyHead(): Head {
  return {
    allowance: { fullAt: 0 },
    events: emptyLog(),
    requests: emptyLog(),
    lifetime: {},
    steps: {},
    sessions: new Map(),
    alerts: [],
  };
}
