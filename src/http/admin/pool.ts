// Changes to breakers, provider keys and shared budgets.
import { type Context, Hono } from "hono";
import type { BreakerMode, NewKey, SharedBudget } from "../../pool/pool.ts";
import type { Done } from "../../shared/admin-api.ts";
import type { GatewayEvent } from "../../shared/events.ts";
import { bodyOf, invalid, oneOf, time } from "./input.ts";
import type { AdminEnv } from "./services.ts";

const state = { enum: ["open", "closed", "auto"] };
const amountSchema = { type: "number", minimum: 0, maximum: 1e15 };
const STATES = { open: "forced open", closed: "forced closed", auto: "handed back to the gateway" };

const readTargetBreaker = bodyOf<{ model: string; state: BreakerMode }>({ model: { type: "string" }, state }, [
  "model",
  "state",
]);
const readKeyBreaker = bodyOf<{ state: BreakerMode }>({ state }, ["state"]);
const readEnabled = bodyOf<{ enabled: boolean }>({ enabled: { type: "boolean" } }, ["enabled"]);
const readNewKey = bodyOf<NewKey>(
  {
    label: { type: "string", minLength: 1, maxLength: 100 },
    key: { type: "string", minLength: 1, maxLength: 4096 },
    weight: { type: "number", exclusiveMinimum: 0, maximum: 1e9 },
    enabled: { type: "boolean" },
    rate_limit_rps: amountSchema,
    rate_limit_burst: amountSchema,
    quota_limit: amountSchema,
    quota_period: { enum: ["total", "monthly", "yearly"] },
    expires_at: { type: "string", maxLength: 40 },
    usage_window_limits: {
      type: "object",
      additionalProperties: false,
      properties: { window_5h: amountSchema, window_1d: amountSchema, window_7d: amountSchema },
    },
  },
  ["label", "key"],
);

export const poolRoutes = new Hono<AdminEnv>()
  .post("/providers/:provider/breaker", async (c) => {
    const { provider } = c.req.param();
    const { model, state } = await readTargetBreaker(c.req.raw);
    c.env.pool.forceTarget(provider, model, state);
    const message = `The breaker of ${model} on ${provider} was ${STATES[state]}.`;
    return done(c, "breaker_forced", message, { provider, model, state });
  })

  .post("/providers/:provider/keys", async (c) => {
    const { provider } = c.req.param();
    const key = await readNewKey(c.req.raw);
    const { label } = key;
    if (/^\.\.?$/.test(label)) throw invalid("label", "must be able to stand in a URL");
    if (key.expires_at !== undefined) time(key.expires_at, "expires_at");
    await c.env.pool.addKey(provider, key);
    return done(c, "provider_key_added", `The key "${label}" was added to ${provider}.`, { provider, label }, 201);
  })

  .patch("/providers/:provider/keys/:label", async (c) => {
    const { provider, label } = c.req.param();
    const { enabled } = await readEnabled(c.req.raw);
    c.env.pool.setKeyEnabled(provider, label, enabled);
    const change = enabled ? "enabled" : "disabled";
    return done(c, `provider_key_${change}`, `The key "${label}" of ${provider} was ${change}.`, { provider, label });
  })

  .delete("/providers/:provider/keys/:label", (c) => {
    const { provider, label } = c.req.param();
    c.env.pool.removeKey(provider, label);
    return done(c, "provider_key_removed", `The key "${label}" was removed from ${provider}.`, { provider, label });
  })

  .post("/providers/:provider/keys/:label/breaker", async (c) => {
    const { provider, label } = c.req.param();
    const { state } = await readKeyBreaker(c.req.raw);
    c.env.pool.forceKey(provider, label, state);
    const message = `The breaker of the key "${label}" of ${provider} was ${STATES[state]}.`;
    return done(c, "breaker_forced", message, { provider, label, state });
  })

  .post("/providers/:provider/keys/:label/reset", (c) => {
    const { provider, label } = c.req.param();
    c.env.pool.resetQuota(provider, label);
    return done(c, "quota_reset", `The quota of the key "${label}" of ${provider} was reset.`, { provider, label });
  })

  .post("/budgets/:budget/reset", (c) => {
    const budget = oneOf<SharedBudget>(["per_hour", "cloud_usd_per_day"])(c.req.param("budget"), "budget");
    c.env.pool.resetBudget(budget);
    return done(c, "budget_reset", `The budget ${budget} was reset.`, { budget });
  });

function done(
  c: Context<AdminEnv>,
  action: string,
  message: string,
  data: GatewayEvent["data"],
  status: 200 | 201 = 200,
) {
  c.env.audit(action, message, data);
  return c.json<Done>({ ok: true }, status);
}
