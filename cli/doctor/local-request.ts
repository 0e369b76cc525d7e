import { rows } from "../../local-agent/json-fields.ts";
import type { Attempt } from "../../src/shared/attempts.ts";
import { field } from "../../src/shared/json.ts";
import { SECOND } from "../../src/shared/time.ts";
import { ask } from "../ask.ts";
import type { Installation } from "./finding.ts";

/** A real request to one tier, through the gateway. If that tier fails, only another local one may answer. */
export async function askLocalTier(
  { config, secrets, url }: Installation,
  tier: string,
  { prompt, ...fields }: { prompt: string; [field: string]: unknown },
) {
  // The id keeps the request out of the cache and out of every other session.
  const id = crypto.randomUUID();
  const startedAt = Date.now();
  const reply = await ask(`${url}/v1/chat/completions`, {
    key: secrets.HEARTHGATE_API_KEY,
    headers: { "x-session-id": `doctor-${id}`, "x-mlx-stack-local-only": "true" },
    seconds: (config.reliability.timeouts.first_token_seconds ?? 180) + 60,
    body: { model: tier, messages: [{ role: "user", content: `${prompt} (Check ${id}.)` }], ...fields },
  });
  const attempts = rows(reply.body.hearthgate ?? reply.body.error, "attempts") as unknown as Attempt[];
  // The configured fallback reply is a 200 too, but no attempt has succeeded.
  const answered = reply.status === 200 && attempts.some(({ category }) => !category);
  return {
    ...reply,
    attempts,
    answeredBy: answered ? field(reply.body.hearthgate, "tier") : undefined,
    seconds: ((Date.now() - startedAt) / SECOND).toFixed(1),
  };
}
