import type { Config, Provider } from "../config/types.ts";
import type { Client } from "../shared/client.ts";
import type { Doc } from "../shared/documents.ts";
import type { Announcer } from "./announcer.ts";
import type { Claim } from "./claim.ts";
import type { Clock } from "./clock.ts";
import type { ProviderKeys } from "./keys/provider-keys.ts";
import type { Leases } from "./leases.ts";
import type { ModelList, PoolState } from "./state.ts";
import type { Admission } from "./types.ts";

/** What every part of the pool works on. */
export interface Core {
  config: Config;
  state: PoolState;
  /** OpenRouter's model lists, by provider. They are large and seldom change, so they have a row of their own. */
  cloudLists: Doc<Map<string, ModelList>>;
  clock: Clock;
  random(): number;
  events: Announcer;
  leases: Leases;
  keys: ProviderKeys;
  /** By name. */
  providers: Map<string, PoolProvider>;
  /** By target id. */
  suspects: Map<string, Suspect>;
  keyRefusal(client: Pick<Client, "keyHash">): Admission["refusal"];
}

/** A provider, with the models that the tiers ask of it. */
export interface PoolProvider {
  name: string;
  settings: Provider;
  models: string[];
}

/** A target whose failures are being checked. It stays in service until the check ends. */
export interface Suspect {
  provider: PoolProvider;
  /** The call that failed last. */
  claim: Claim;
  keySecret: string | null;
  reason: string;
  /** Calls with a lower number began before the check. */
  turn: number;
}

export const isMac = ({ settings }: PoolProvider): boolean => settings.type === "agent";

export const isOpenRouter = ({ settings }: PoolProvider): boolean => settings.type === "openrouter";

export function providersOf(config: Config): Map<string, PoolProvider> {
  const targets = Object.values(config.tiers).flat();
  return new Map(
    Object.entries(config.providers).map(([name, settings]) => {
      const models = new Set(targets.filter(({ provider }) => provider === name).map(({ model }) => model));
      return [name, { name, settings, models: [...models] }];
    }),
  );
}
