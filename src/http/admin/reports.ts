// The routes that only read: status, stats, events and a request's timeline.

import { Hono } from "hono";
import { RANGE_NAMES, RANGES } from "../../journal/history.ts";
import { summarizeStats } from "../../journal/stats.ts";
import type { Stats } from "../../shared/admin-api.ts";
import { GatewayError } from "../../shared/errors.ts";
import type { EventType } from "../../shared/events.ts";
import { SECOND } from "../../shared/time.ts";
import { anyText, integer, oneOf, readQuery, time } from "./input.ts";
import type { AdminEnv } from "./services.ts";
import { statusOf } from "./status.ts";

const EVENT_TYPES = Object.keys({
  repair: true,
  retry: true,
  escalation: true,
  loop: true,
  runaway: true,
  budget: true,
  breaker: true,
  key: true,
  pool: true,
  queue: true,
  memory_pressure: true,
  mac: true,
  client_key: true,
  warning: true,
  admin: true,
} satisfies Record<EventType, true>);

const EVENT_QUERY = {
  type: (text: string, param: string) => text.split(",").map((type) => oneOf(EVENT_TYPES)(type.trim(), param)),
  request_id: anyText,
  client: anyText,
  session: anyText,
  since: time,
  before: integer(0),
  after: integer(0),
  limit: integer(1, 1000),
};

export const reportRoutes = new Hono<AdminEnv>()
  .get("/status", async (c) => c.json(await statusOf(c.env)))

  .get("/stats", (c) => {
    const { range = "24h" } = readQuery(c.req.query(), { range: oneOf(RANGE_NAMES) });
    const { spent, limit, resets_at } = c.env.pool.status().budgets.cloud_usd_per_day;
    return c.json<Stats>({
      range,
      step_seconds: RANGES[range].stepMs / SECOND,
      cloud_today: { spent_usd: spent, cap_usd: limit, resets_at },
      ...summarizeStats(c.env.journal.steps(range)),
    });
  })

  .get("/events", (c) => {
    const { type, request_id, limit = 100, ...rest } = readQuery(c.req.query(), EVENT_QUERY);
    return c.json(c.env.journal.events({ ...rest, limit, types: type, requestId: request_id }));
  })

  .get("/requests/:id", (c) => {
    const timeline = c.env.journal.request(c.req.param("id"));
    if (timeline) return c.json(timeline);
    throw new GatewayError("not_found_error", "No request has this id. It may still be running, or be too old.");
  });
