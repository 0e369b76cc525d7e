// Estimates how long the Durable Objects were awake today. It reads only the reports, so it costs no call and no row.
// It cannot see admin calls, health probes over a link, or the account's other Workers.
import type { ObjectHours } from "../shared/admin-api.ts";
import type { RequestReport } from "../shared/events.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../shared/time.ts";

/** 13,000 GB-s a day, at 128 MB an object. */
const FREE_HOURS = 28;
const WARNING_SHARE = 0.8;
/** After a change, an object stays awake until it has been written. */
const FLUSH_MS = 500;
/** A running call renews its lease with the Ledger about this often. */
const RENEWAL_MS = 30 * SECOND;
/** With default settings, the Ledger probes an offline Mac for this long after the last request. */
const PROBING_MS = 5 * MINUTE;
/** Overlap with a span that has been dropped is counted twice, so these limits err on the high side. */
const MAX_SPANS = 32;
const MAX_SESSIONS = 32;

type TimeSpan = [start: number, end: number];

export interface ObjectTime {
  /** Midnight UTC. */
  day: number;
  awakeMs: number;
  /** The latest times that have been counted, in order and without overlap. */
  ledger: TimeSpan[];
  /** The same, by Session object, least recently used first. */
  sessions: Map<string, TimeSpan[]>;
}

/** The stored count if it is today's, else a new one. */
export function todaysObjectTime(stored: ObjectTime | undefined, now: number): ObjectTime {
  const day = now - (now % DAY);
  return stored && stored.day >= day ? stored : { day, awakeMs: 0, ledger: [], sessions: new Map() };
}

export function addObjectTime(time: ObjectTime, report: RequestReport): void {
  const { startedAt, latencyMs, session } = report;
  const count = (counted: TimeSpan[], [start, end]: TimeSpan) => {
    time.awakeMs += cover(counted, Math.max(start, time.day), Math.min(end, time.day + DAY));
  };
  const counted = time.sessions.get(session.object) ?? [];
  count(counted, [startedAt, startedAt + latencyMs + FLUSH_MS]);
  for (const span of ledgerSpans(report)) count(time.ledger, span);

  time.sessions.delete(session.object);
  time.sessions.set(session.object, counted);
  for (const oldest of time.sessions.keys()) {
    if (time.sessions.size <= MAX_SESSIONS) break;
    time.sessions.delete(oldest);
  }
}

export function objectHours({ day, awakeMs }: ObjectTime): ObjectHours {
  return {
    estimated: awakeMs / HOUR,
    free_limit: FREE_HOURS,
    near_limit: isNearLimit(awakeMs),
    resets_at: new Date(day + DAY).toISOString(),
  };
}

export function isNearLimit(awakeMs: number): boolean {
  return awakeMs >= WARNING_SHARE * FREE_HOURS * HOUR;
}

/** The Ledger is awake while a request waits in it, after each call to it, and while it probes an offline Mac. */
function ledgerSpans({ startedAt, latencyMs, attempts }: RequestReport): TimeSpan[] {
  const endedAt = startedAt + latencyMs;
  if (attempts.some(({ cause }) => cause === "offline")) return [[startedAt, endedAt + PROBING_MS]];
  const calls = attempts.filter(({ outcome }) => !outcome.startsWith("preempted"));
  const admittedAt = Math.max(startedAt, endedAt - calls.reduce((sum, call) => sum + call.latency_ms, 0));
  const spans: TimeSpan[] = [[startedAt, admittedAt + FLUSH_MS]];
  for (let at = admittedAt + RENEWAL_MS; at < endedAt; at += RENEWAL_MS) spans.push([at, at + FLUSH_MS]);
  return [...spans, [endedAt, endedAt + FLUSH_MS]];
}

/** Merges a span into `counted`. Returns how much of it was new. */
function cover(counted: TimeSpan[], start: number, end: number): number {
  if (!(end > start)) return 0;
  const first = counted.findLastIndex((span) => span[1] < start) + 1;
  const overlapping = counted.slice(first).filter((span) => span[0] <= end);
  const merged: TimeSpan = [
    Math.min(start, overlapping[0]?.[0] ?? start),
    Math.max(end, overlapping.at(-1)?.[1] ?? end),
  ];
  counted.splice(first, overlapping.length, merged);
  if (counted.length > MAX_SPANS) counted.shift();
  return overlapping.reduce((added, [from, to]) => added - (to - from), merged[1] - merged[0]);
}
