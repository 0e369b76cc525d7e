// The warning, the automatic rotation and the last event of a key that expires.
import type { GatewayEvent } from "../shared/events.ts";
import { type ClientKeyRecord, expiringFrom, stateOf } from "./key-record.ts";

/** When the record next has something to announce; Infinity for never. */
export function nextNoticeAt(record: ClientKeyRecord): number {
  if (record.revokedAt !== undefined || record.announced === "expired") return Infinity;
  return record.announced ? (record.current.expiresAt ?? Infinity) : expiringFrom(record);
}

/** The event that is due, if any. It is noted in the record, so that it comes once. */
export function takeNotice(record: ClientKeyRecord, now: number): GatewayEvent | undefined {
  if (now < nextNoticeAt(record)) return undefined;
  const { id, name, autoRotate, current } = record;
  record.announced = stateOf(record, now) === "expired" ? "expired" : "expiring";
  const state = record.announced === "expiring" && autoRotate ? "rotated" : record.announced;
  const expires_at = new Date(current.expiresAt ?? now).toISOString();
  const news = {
    expiring: `expires at ${expires_at}`,
    rotated: `has rotated, and its present version works until ${expires_at}`,
    expired: "has expired",
  }[state];
  const remedy = `hearthgate keys ${autoRotate ? "collect" : "rotate"} ${id}`;
  return {
    type: "client_key",
    message: `The client key "${name}" ${news}. Get its new version with: ${remedy}`,
    data: { key_id: id, state, version: current.number, expires_at },
  };
}
