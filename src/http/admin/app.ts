// Runs inside the Ledger, which only the Worker can reach. The Worker has checked the admin key by then.
import { Hono } from "hono";
import { renderMetrics } from "../../journal/metrics.ts";
import { PROMETHEUS_TYPE } from "../../journal/prometheus.ts";
import { GatewayError } from "../../shared/errors.ts";
import { errorResponse } from "../error-response.ts";
import { keyRoutes } from "./keys.ts";
import { poolRoutes } from "./pool.ts";
import { reportRoutes } from "./reports.ts";
import type { AdminEnv } from "./services.ts";
import { sessionRoutes } from "./sessions.ts";

export const adminApp = new Hono<AdminEnv>({ strict: false })
  .use(async (c, next) => {
    await next();
    c.header("cache-control", "no-store");
    c.header("x-content-type-options", "nosniff");
  })
  .get("/metrics", (c) =>
    c.body(renderMetrics(c.env.journal.lifetime, c.env.pool.status()), 200, { "content-type": PROMETHEUS_TYPE }),
  )
  .route("/admin", reportRoutes)
  .route("/admin", poolRoutes)
  .route("/admin/keys", keyRoutes)
  .route("/admin/sessions", sessionRoutes)
  .notFound(() => errorResponse(new GatewayError("not_found_error", "No such admin route. See docs/operating.md.")))
  .onError((error) => errorResponse(error));
