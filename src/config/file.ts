import type { CLOUD_FALLBACK_DEFAULTS } from "./defaults.ts";
import type { Config, Provider, ProviderKey, Target } from "./types.ts";

type Optional<T> = T extends unknown[] ? T : T extends object ? { [K in keyof T]?: Optional<T[K]> } : T;

export type FileKey = Optional<ProviderKey> & Pick<ProviderKey, "key_env">;
export type FileProvider = Optional<Omit<Provider, "keys" | "name" | "declaredLocal">> & { keys?: FileKey[] };
export type FileTarget = Target;

/** The content of a hearthgate.yaml that fits hearthgate.schema.json. */
export interface ConfigFile extends Optional<Omit<Config, "providers" | "tiers" | "groups">> {
  providers: Record<string, FileProvider>;
  tiers: Record<string, FileTarget | FileTarget[]>;
  groups?: Record<string, { tiers: string[]; mode?: Config["groups"][string]["mode"] }>;
  reliability?: Optional<Config["reliability"]> & {
    escalation?: { cloud_fallback?: Partial<typeof CLOUD_FALLBACK_DEFAULTS & Omit<FileTarget, "provider" | "model">> };
  };
}
