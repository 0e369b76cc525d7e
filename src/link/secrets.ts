import type { Provider } from "../config/types.ts";
import { readSecret } from "../shared/secrets.ts";

/** The secrets with which a Mac may link as this provider: those of its `keys`, or else the shared one. */
export function linkSecrets(provider: Pick<Provider, "keys">, env: object): string[] {
  const names = provider.keys.length > 0 ? provider.keys.map((key) => key.key_env) : ["HEARTHGATE_AGENT_SECRET"];
  return names.flatMap((name) => readSecret(env, name) ?? []);
}
