// Hands a request to its Session object. A free-plan Worker has 10 ms of CPU, so nothing here parses the body.
import type { Env } from "../env.ts";
import type { Client } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { MINUTE } from "../shared/time.ts";
import { withErrorEvent } from "./broken-stream.ts";
import { deriveSession, sessionInBody, sessionInHeaders } from "./find-session.ts";
import { HEADER_PREFIX } from "./gateway-headers.ts";
import { holdBody, releaseBody } from "./held-bodies.ts";
import { declaredSize, readBytes } from "./read-body.ts";

/** Keep the name: during a deploy, a Session object may still run the previous release. */
const META_HEADER = "hearthgate-ticket";
const FRONT = "front";

export type ForwardedMeta = RequestMeta & { bodyBytes: number };

export async function forward(
  request: Request,
  env: Env,
  { requestId, api, client }: Pick<RequestMeta, "requestId" | "api" | "client">,
): Promise<Response> {
  const { headers } = request;
  const options = {
    client: asksLocalOnly(headers) ? { ...client, localOnly: true } : client,
    maxWaitSeconds: maxWait(headers),
    cache: cacheUse(headers),
    userAgent: headers.get("user-agent")?.slice(0, 100),
    clientTimeoutSeconds: Number(headers.get("x-stainless-timeout")) || undefined,
  };
  const hold = (bytes: number) => holdBody(requestId, { bytes, holder: FRONT, until: Date.now() + MINUTE });
  try {
    const { body, bodyBytes, session } = await locate(request, api, client, hold);
    const meta: ForwardedMeta = { requestId, api, session, bodyBytes, ...options };
    const response = await env.SESSION.getByName(session.object).fetch("http://session/", {
      method: "POST",
      headers: { [META_HEADER]: encodeURIComponent(JSON.stringify(meta)) },
      body,
      signal: request.signal,
    });
    return withErrorEvent(response, meta);
  } finally {
    releaseBody(requestId, FRONT);
  }
}

export function readMeta(request: Request): ForwardedMeta {
  return JSON.parse(decodeURIComponent(request.headers.get(META_HEADER) ?? ""));
}

async function locate(request: Request, api: RequestMeta["api"], client: Client, hold: (bytes: number) => void) {
  const session = (id: string, derived: boolean) => ({
    object: `${client.id}${derived ? "~" : "="}${id}`,
    id,
    derived,
  });
  const inHeaders = sessionInHeaders(request.headers);
  const declared = declaredSize(request);
  if (inHeaders && declared) return { body: request.body, bodyBytes: declared, session: session(inHeaders, false) };
  const body = await readBytes(request, hold);
  const named = inHeaders ?? sessionInBody(api, body, request.headers);
  return { body, bodyBytes: body.length, session: session(named ?? deriveSession(api, body), !named) };
}

// Any value but a plain "no" counts, so that a typing mistake cannot send a prompt to the cloud.
function asksLocalOnly(headers: Headers): boolean {
  const value = headers.get(`${HEADER_PREFIX}Local-Only`);
  return value !== null && !/^(false|no|0)$/i.test(value);
}

function maxWait(headers: Headers): number | undefined {
  const name = `${HEADER_PREFIX}Max-Wait`;
  const value = headers.get(name);
  if (!value) return undefined;
  if (Number(value) >= 0) return Math.min(Number(value), Number.MAX_SAFE_INTEGER);
  throw new GatewayError("invalid_request_error", `The ${name} header must be a number of seconds, such as 5.`);
}

function cacheUse(headers: Headers): RequestMeta["cache"] {
  const control = headers.get("cache-control")?.toLowerCase() ?? "";
  const write = !control.includes("no-store");
  return { read: write && !control.includes("no-cache"), write };
}
