// The free plan's daily object time, in the words of the event, the dashboard and `hearthgate status`.
import type { ObjectHours } from "../shared/admin-api.ts";

export function describeObjectHours({ estimated, free_limit }: ObjectHours): string {
  return `An estimated ${estimated.toFixed(1)} of the free plan's ${free_limit} object hours are used today`;
}

export const OBJECT_HOURS_RESET = "They reset at 00:00 UTC. A paid plan has no such limit.";

export const OBJECT_HOURS_FIX =
  "Past the limit, every request fails until 00:00 UTC, when it resets. " +
  "Run fewer agents at once, or use the Workers Paid plan, which has no such limit.";
