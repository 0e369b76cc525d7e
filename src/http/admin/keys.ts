import { Hono } from "hono";
import type { ClientKey, KeyList, NewClientKey } from "../../shared/admin-api.ts";
import type { GatewayEvent } from "../../shared/events.ts";
import { DAY, SECOND } from "../../shared/time.ts";
import { bodyOf, invalid, oneOf } from "./input.ts";
import type { AdminEnv } from "./services.ts";

const DEFAULT_GRACE_SECONDS = DAY / SECOND;

const readNewKey = bodyOf<NewClientKey>(
  {
    name: { type: "string", maxLength: 200 },
    expires_in_days: { type: ["number", "null"], exclusiveMinimum: 0, maximum: 3650 },
    auto_rotate: { type: "boolean" },
    local_only: { type: "boolean" },
    tiers: { type: ["array", "null"], items: { type: "string" }, minItems: 1 },
    limits: {
      type: ["object", "null"],
      additionalProperties: false,
      properties: {
        requests_per_minute: { type: "integer", minimum: 0, maximum: 1e9 },
        tokens_per_day: { type: "integer", minimum: 0, maximum: 1e15 },
        cloud_usd_per_day: { type: "number", minimum: 0, maximum: 1e9 },
      },
    },
  },
  ["name"],
);

const readRotation = bodyOf<{ grace_seconds?: number }>({
  grace_seconds: { type: "number", minimum: 0, maximum: (30 * DAY) / SECOND },
});

export const keyRoutes = new Hono<AdminEnv>()
  .get("/", (c) => c.json<KeyList>({ keys: c.env.keyring.list() }))

  .post("/", async (c) => {
    const terms = await readNewKey(c.req.raw);
    if (!terms.name.trim()) throw invalid("name", "must not be empty");
    if (terms.auto_rotate && !terms.expires_in_days) throw invalid("auto_rotate", "needs `expires_in_days`");
    for (const tier of terms.tiers ?? []) oneOf(Object.keys(c.env.config.tiers))(tier, "tiers");
    const key = await c.env.keyring.create(terms);
    c.env.audit("key_created", `The client key "${key.name}" was created.`, about(key));
    return c.json(key, 201);
  })

  .post("/:id/rotate", async (c) => {
    const { grace_seconds = DEFAULT_GRACE_SECONDS } = await readRotation(c.req.raw);
    const key = await c.env.keyring.rotate(c.req.param("id"), grace_seconds * SECOND);
    c.env.audit("key_rotated", `The client key "${key.name}" was rotated.`, about(key));
    return c.json(key);
  })

  .post("/:id/collect", async (c) => {
    const key = await c.env.keyring.collect(c.req.param("id"));
    c.env.audit("key_collected", `The successor of the client key "${key.name}" was collected.`, about(key));
    return c.json(key);
  })

  .delete("/:id", (c) => {
    const key = c.env.keyring.revoke(c.req.param("id"));
    c.env.audit("key_revoked", `The client key "${key.name}" was revoked.`, about(key));
    return c.json(key);
  });

function about({ id, version }: ClientKey): GatewayEvent["data"] {
  return { key_id: id, version };
}
