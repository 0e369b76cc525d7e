import { MINUTE } from "../shared/time.ts";
import { secondsUntil } from "./clock.ts";
import type { Core } from "./core.ts";
import { current } from "./meters/period.ts";
import { addToWindow, windowFreeAt } from "./meters/window.ts";
import { clientState } from "./state.ts";
import type { Admission, AdmitRequest } from "./types.ts";

/** Counts a new request against its client's rate, or refuses it. A refused request is not counted. */
export function countRequest(core: Core, { client, requestId }: AdmitRequest): Admission["refusal"] {
  const state = clientState(core.state, client.id);
  const now = core.clock.now();
  state.name = client.name;
  state.seenAt = now;
  const limit = client.limits?.requests_per_minute;
  if (limit) {
    const freeAt = windowFreeAt(state.lastMinute, MINUTE, now, limit);
    if (freeAt > now) {
      const message = `Client key ${client.name} is at its limit of ${limit} requests a minute.`;
      core.events.refusal(client.id, { type: "client_key", message, requestId, data: { client: client.id, limit } });
      const retryAfter = secondsUntil(core.clock, freeAt);
      return { type: "rate_limited", message: `${message} Try again in ${retryAfter} s.`, retryAfter };
    }
    addToWindow(state.lastMinute, MINUTE, now, 1);
  }
  current(state.requests, "daily", core.clock).used++;
  return undefined;
}
