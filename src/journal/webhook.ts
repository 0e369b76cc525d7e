// Posts an alert, signed as standardwebhooks.com describes, so that a receiver can verify it with a stock library.

import { decodeBase64, encodeBase64 } from "hono/utils/encode";
import type { Config } from "../config/types.ts";
import type { EventRecord } from "../shared/admin-api.ts";
import { hmacSha256 } from "../shared/hmac.ts";
import { readSecret } from "../shared/secrets.ts";
import { SECOND } from "../shared/time.ts";
import { USER_AGENT } from "../shared/version.ts";

const TIMEOUT_MS = 5000;
const WAITS_MS = [0, 1000, 4000];
const BASE64_SECRET = /^whsec_((?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?)$/;

type Webhook = NonNullable<Config["events"]["webhook"]>;

/** Never throws. Gives the reason where the alert was not delivered; it leaves out the URL, which may be a secret. */
export async function deliver(webhook: Webhook, env: object, event: EventRecord): Promise<string | undefined> {
  const secret = readSecret(env, webhook.secret_env);
  if (!secret) return `${webhook.secret_env} is not set`;
  let problem: string | undefined;
  for (const wait of WAITS_MS) {
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    const status = await post(webhook.url, secret, event).catch(() => undefined);
    if (status !== undefined && status < 300) return undefined;
    problem = status === undefined ? "it did not answer" : `it answered ${status}`;
    if (status !== undefined && status < 500 && status !== 429) break;
  }
  return problem;
}

async function post(url: string, secret: string, event: EventRecord): Promise<number> {
  const body = JSON.stringify(event);
  const id = `evt_${event.id}`;
  const timestamp = String(Math.floor(Date.now() / SECOND));
  const encoded = BASE64_SECRET.exec(secret)?.[1];
  const key = encoded ? decodeBase64(encoded) : new TextEncoder().encode(secret);
  const signature = await hmacSha256(key, `${id}.${timestamp}.${body}`);
  // AbortSignal.timeout would keep the object awake until it fired.
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(url, {
      method: "POST",
      body,
      redirect: "manual",
      signal: abort.signal,
      headers: {
        "content-type": "application/json",
        "user-agent": USER_AGENT,
        "webhook-id": id,
        "webhook-timestamp": timestamp,
        "webhook-signature": `v1,${encodeBase64(signature.buffer)}`,
      },
    });
    await response.body?.cancel();
    return response.status;
  } finally {
    clearTimeout(timer);
  }
}
