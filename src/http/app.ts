import { type Context, Hono } from "hono";
import { config } from "../config/current.ts";
import { type Env, ledgerOf } from "../env.ts";
import { LINK_PATH } from "../link/protocol.ts";
import type { TierDescriptions } from "../pool/types.ts";
import { messagesProtocol } from "../protocols/messages/index.ts";
import { GatewayError } from "../shared/errors.ts";
import { randomId } from "../shared/hash.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { acceptLink } from "./accept-link.ts";
import { authenticate, authenticateAdmin, expiryWarning, forgetKey } from "./authenticate.ts";
import { allowAnyOrigin, answerPreflight } from "./cors.ts";
import { dashboardRoutes } from "./dashboard.ts";
import { errorResponse } from "./error-response.ts";
import { forward } from "./forward.ts";
import { HEADER_PREFIX, withHeaders } from "./gateway-headers.ts";
import { listModels } from "./list-models.ts";
import { discardBody } from "./read-body.ts";

type App = { Bindings: Env; Variables: { requestId: string } };

const APIS: Record<string, RequestMeta["api"]> = {
  "/v1/chat/completions": "chat",
  "/v1/responses": "responses",
  "/v1/messages": "messages",
  "/v1/messages/count_tokens": "count_tokens",
  "/v1/embeddings": "embeddings",
};

export const app = new Hono<App>({ strict: false });

app.use(async (c, next) => {
  c.set("requestId", randomId("req_"));
  await next();
  // A Session object sets it itself, which lets its stream pass through untouched.
  if (!c.res.headers.has("x-request-id")) c.header("X-Request-Id", c.get("requestId"));
  if (c.req.raw.headers.has("origin") && c.req.path.startsWith("/v1/")) c.res = allowAnyOrigin(c.res);
});

app.options("/v1/*", (c) => answerPreflight(c.req.raw));
app.get(LINK_PATH, (c) => acceptLink(c.req.raw, presentedKey(c) ?? "", c.env, c.executionCtx));
app.get("/healthz", (c) => c.json({ status: "ok" }));
app.route("/", dashboardRoutes);

for (const [path, api] of Object.entries(APIS)) {
  app.post(path, async (c) => {
    const key = presentedKey(c);
    const admissionFollows = api !== "count_tokens" && !config.cache.enabled;
    const client = await authenticate(key, c.env, { admissionFollows });
    const response = await forward(c.req.raw, c.env, { requestId: c.get("requestId"), api, client });
    if (key && response.status === 401) forgetKey(key);
    const expires = expiryWarning(client);
    return expires ? withHeaders(response, { [`${HEADER_PREFIX}Key-Expires`]: expires }) : response;
  });
}

app.get("/v1/models/:id{.+}?", async (c) => {
  const client = await authenticate(presentedKey(c), c.env, { admissionFollows: false });
  const described: Promise<TierDescriptions> = ledgerOf(c.env).describeTiers();
  const models = listModels(config, client, await described.catch(() => undefined));
  const id = c.req.param("id");
  if (!id) return c.json({ object: "list", data: models, has_more: false });
  const model = models.find((entry) => entry.id === id);
  if (!model) throw new GatewayError("not_found_error", "There is no model of that name. GET /v1/models lists them.");
  return c.json(model);
});

for (const path of ["/admin/*", "/metrics"]) {
  app.all(path, async (c) => {
    await authenticateAdmin(presentedKey(c), c.env);
    return ledgerOf(c.env).fetch(c.req.raw);
  });
}

app.notFound((c) => {
  const routes = `POST ${Object.keys(APIS).join(", ")} and GET /v1/models`;
  return refuse(new GatewayError("not_found_error", `There is no such route. The gateway serves ${routes}.`), c);
});
app.onError(refuse);

async function refuse(error: unknown, c: Context<App>): Promise<Response> {
  await discardBody(c.req.raw);
  return errorResponse(error, c.req.path.startsWith("/v1/messages") ? messagesProtocol : undefined);
}

function presentedKey(c: Context<App>): string | undefined {
  const bearer = /^Bearer\s+(.+)/i.exec(c.req.header("authorization") ?? "");
  return bearer?.[1] ?? c.req.header("x-api-key");
}
