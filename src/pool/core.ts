import type { Config, Provider } from "../config/types.ts";
import type { Announcer } from "./announcer.ts";
import type { Clock } from "./clock.ts";
import type { KeyRing } from "./keys/ring.ts";
import type { Leases } from "./leases.ts";
import type { PoolState } from "./state.ts";

/** What every part of the pool works on. */
export interface Core {
  config: Config;
  state: PoolState;
  clock: Clock;
  random(): number;
  events: Announcer;
  leases: Leases;
  ring: KeyRing;
  /** The configured providers, by name. */
  sites: Map<string, Site>;
}

/** A provider, with the models that the tiers ask of it. */
export interface Site {
  name: string;
  settings: Provider;
  models: string[];
}

export function sitesOf(config: Config): Map<string, Site> {
  const targets = Object.values(config.tiers).flat();
  return new Map(
    Object.entries(config.providers).map(([name, settings]) => {
      const models = new Set(targets.filter(({ provider }) => provider === name).map(({ model }) => model));
      return [name, { name, settings, models: [...models] }];
    }),
  );
}

/** The lengths keep names that hold a slash from colliding. */
export const targetId = (provider: string, model: string): string => `${provider.length}:${provider}/${model}`;

export const routeId = (target: string, label: string): string => `${target.length}:${target}/${label}`;
