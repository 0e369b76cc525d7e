// A spent budget refuses every request, and each refusal is an event. Only the first is sent to the webhook.

import type { EventRecord } from "../shared/admin-api.ts";
import { fingerprint } from "../shared/hash.ts";
import { HOUR, MINUTE } from "../shared/time.ts";

const REPEAT_AFTER_MS = 5 * MINUTE;
const MAX_OF_A_KIND_PER_HOUR = 20;

export interface SentAlert {
  kind: string;
  message: string;
  at: number;
}

/** Whether to send this alert. If so, it is added to `sent`, which holds the last hour's, oldest first. */
export function claimAlert(sent: SentAlert[], event: EventRecord, now: number): boolean {
  if (!event.alert) return false;
  while (sent[0] && sent[0].at <= now - HOUR) sent.shift();
  const message = fingerprint(event.message);
  const alike = sent.filter(({ kind }) => kind === event.alert);
  if (alike.length >= MAX_OF_A_KIND_PER_HOUR) return false;
  if (alike.some((alert) => alert.message === message && alert.at > now - REPEAT_AFTER_MS)) return false;
  sent.push({ kind: event.alert, message, at: now });
  return true;
}
