import type { GatewayEvent } from "../shared/events.ts";
import { DAY, MINUTE } from "../shared/time.ts";
import type { Clock } from "./clock.ts";

const REPEAT_EVENT_AFTER_MS = MINUTE;
const REPEAT_ALERT_AFTER_MS = 15 * MINUTE;

/** `subject` names what an event is about, so that repeats can be told. */
export interface Announcer {
  /** A change of state. It is always recorded, but something that flaps alerts only now and then. */
  transition(subject: string, event: GatewayEvent): void;
  /** A refusal, which may come a thousand times over. Repeats are dropped for a minute. */
  refusal(subject: string, event: GatewayEvent): void;
  /** Something that the owner should correct. Repeats are dropped for a day. */
  reminder(subject: string, event: GatewayEvent): void;
}

export function createAnnouncer(
  quiet: Map<string, number>,
  clock: Clock,
  emit: (event: GatewayEvent) => void,
): Announcer {
  const isNew = (subject: string, quietMs: number) => {
    const now = clock.now();
    if (now < (quiet.get(subject) ?? 0)) return false;
    quiet.set(subject, now + quietMs);
    return true;
  };
  return {
    transition(subject, event) {
      const { alert, ...plain } = event;
      emit(alert && isNew(`${alert} ${subject}`, REPEAT_ALERT_AFTER_MS) ? event : plain);
    },
    refusal(subject, event) {
      if (isNew(`${event.type} ${subject}`, REPEAT_EVENT_AFTER_MS)) emit(event);
    },
    reminder(subject, event) {
      if (isNew(`${event.type} ${subject}`, DAY)) emit(event);
    },
  };
}
