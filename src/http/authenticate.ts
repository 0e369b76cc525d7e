// Runs in the front Worker. An isolate remembers the Ledger's verdict on each key, which trades a few seconds' delay of
// a revocation for a round trip on every request.

import { sameSecret, wasMintedHere } from "../clients/key-format.ts";
import { type KeyVerdict, WARN_BEFORE_MS } from "../clients/key-record.ts";
import { keyError } from "../clients/refusals.ts";
import { type Env, ledgerOf } from "../env.ts";
import { type Client, OWNER } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { spentAllowance } from "../shared/free-allowance.ts";
import { sha256 } from "../shared/hash.ts";
import { readSecret } from "../shared/secrets.ts";
import { HOUR, MINUTE } from "../shared/time.ts";

/** How long a good verdict stands: by itself, where admission checks the key again, and without a Ledger. */
const TRUST_MS = { alone: 5000, beforeAdmission: MINUTE, inOutage: HOUR };
const LEDGER_TIMEOUT_MS = 2000;
const MAX_REMEMBERED = 1000;

const remembered = new Map<string, { verdict: KeyVerdict; at: number }>();

export async function authenticate(
  key: string | undefined,
  env: Env,
  { admissionFollows }: { admissionFollows: boolean },
): Promise<Client> {
  if (!key) throw keyError("missing_api_key");
  if (matches(key, env, "HEARTHGATE_API_KEY")) return OWNER;
  const verdict = await verdictOn(key, env, admissionFollows ? TRUST_MS.beforeAdmission : TRUST_MS.alone);
  if ("refused" in verdict) throw keyError(verdict.refused);
  if (Date.now() >= (verdict.client.expiresAt ?? Infinity)) throw keyError("key_expired");
  return verdict.client;
}

export function authenticateAdmin(key: string | undefined, env: Env): void {
  if (!key || !matches(key, env, "HEARTHGATE_ADMIN_KEY")) throw keyError("admin_key_required");
}

export function forgetKey(key: string): void {
  remembered.delete(key);
}

/** The time at which the client's key ends, once that is near. */
export function expiryWarning({ expiresAt }: Client): string | undefined {
  if (expiresAt === undefined || expiresAt - Date.now() > WARN_BEFORE_MS) return undefined;
  return new Date(expiresAt).toISOString();
}

function matches(key: string, env: Env, name: string): boolean {
  const secret = readSecret(env, name);
  return secret !== undefined && sameSecret(key, secret);
}

async function verdictOn(key: string, env: Env, trustMs: number): Promise<KeyVerdict> {
  const known = remembered.get(key);
  const age = Date.now() - (known?.at ?? 0);
  // A refusal is final: no key comes back from revocation or expiry.
  if (known && (age < trustMs || "refused" in known.verdict)) return known.verdict;
  if (!known && !(await wasMintedHere(key, env))) return { refused: "invalid_api_key" };
  if (known && age < TRUST_MS.inOutage) return orElse(askLedger(key, env), known.verdict);
  return askLedger(key, env).catch((error: unknown) => {
    const message = "The gateway cannot check this API key at the moment. Try again shortly.";
    throw (
      spentAllowance(error) ??
      new GatewayError("no_tier_available", message, { code: "ledger_unreachable", retryAfter: 5 })
    );
  });
}

async function askLedger(key: string, env: Env): Promise<KeyVerdict> {
  const at = Date.now();
  const verdict: KeyVerdict = await ledgerOf(env).verifyKey(await sha256(key));
  remembered.delete(key);
  remembered.set(key, { verdict, at });
  for (const oldest of remembered.keys()) {
    if (remembered.size <= MAX_REMEMBERED) break;
    remembered.delete(oldest);
  }
  return verdict;
}

function orElse(fresh: Promise<KeyVerdict>, earlier: KeyVerdict): Promise<KeyVerdict> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(earlier), LEDGER_TIMEOUT_MS);
    fresh.then(resolve, () => resolve(earlier)).finally(() => clearTimeout(timer));
  });
}
