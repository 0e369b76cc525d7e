// A client key is `hg_<version>_<random>_<check>`. The check is a MAC under a Worker secret, so that the front Worker
// refuses an unknown key without waking the Ledger. It grants nothing: only the Ledger's stored hash admits a key.
import { hex } from "../shared/hash.ts";
import { hmacSha256 } from "../shared/hmac.ts";
import { readSecret } from "../shared/secrets.ts";

const FORMAT = /^(hg_\d{1,9}_[0-9a-f]{48})_([0-9a-f]{24})$/;

/** The first that is set signs new keys. Both are accepted, so old keys still work after a storage key is added. */
const SIGNING_SECRETS = ["HEARTHGATE_STORAGE_KEY", "HEARTHGATE_ADMIN_KEY"];

export async function mintKey(version: number, env: object): Promise<string> {
  const [secret] = signingSecrets(env);
  if (!secret) throw new Error("No secret is set to sign client keys with.");
  const body = `hg_${version}_${hex(crypto.getRandomValues(new Uint8Array(24)))}`;
  return `${body}_${await checkOf(body, secret)}`;
}

export async function wasMintedHere(key: string, env: object): Promise<boolean> {
  const [, body, check] = FORMAT.exec(key) ?? [];
  if (!body || !check) return false;
  for (const secret of signingSecrets(env)) if (sameSecret(check, await checkOf(body, secret))) return true;
  return false;
}

/** Takes a time that depends only on the length of `given`. It is synchronous, since every request pays for it. */
export function sameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < given.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
  return difference === 0;
}

function signingSecrets(env: object): string[] {
  return SIGNING_SECRETS.flatMap((name) => readSecret(env, name) ?? []);
}

async function checkOf(body: string, secret: string): Promise<string> {
  return hex(await hmacSha256(new TextEncoder().encode(secret), `client key ${body}`)).slice(0, 24);
}
