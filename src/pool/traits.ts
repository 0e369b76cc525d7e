// What is known of a target. The owner's settings come first, then the provider's model list, then what calls taught.
import type { Config, Supports, Target } from "../config/types.ts";
import type { Speed } from "../shared/agent-protocol.ts";
import { amount } from "../shared/amount.ts";
import { own } from "../shared/json.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../shared/time.ts";
import type { ListedModel } from "./checks.ts";
import type { AdmitRequest, Settlement, Traits } from "./types.ts";

// A wrong context length or ability makes requests skip the target, so nothing corrects it. These expire soonest.
const KEPT_MS = { contextTokens: 10 * MINUTE, lacks: HOUR, quirks: DAY, speed: DAY };
/** A server that refuses a long prompt does so at once and for free, so it is soon asked again. */
const REFUSED_LENGTH_KEPT_MS = 5 * SECOND;
/** The agent loads their models with the length that the owner set. */
const LOADED_ON_REQUEST: Traits["server"][] = ["ollama", "lm-studio"];
const QUIRKS_KEPT = 32;
/** The weight of the newest call in a target's speed. */
const SPEED_SMOOTHING = 0.4;

export interface Expiring<T> {
  value: T;
  until: number;
}

/** This is a stored format. */
export interface Learnt {
  contextTokens?: Expiring<number>;
  lacks?: Expiring<Supports>;
  quirks?: Expiring<string[]>;
  speed?: Expiring<Speed>;
}

export const unexpired = <T>(fact: Expiring<T> | undefined, now: number): T | undefined =>
  fact && now < fact.until ? fact.value : undefined;

/** The targets that an admission asks of a tier. An embeddings model has the settings of a tier that names it. */
export function targetsOf({ tiers }: Config, { target }: Pick<AdmitRequest, "target">, tier: string): Target[] {
  const configured = own(tiers, tier) ?? [];
  if (!target) return configured;
  const isSame = ({ provider, model }: Target) => provider === target.provider && model === target.model;
  return [configured.find(isSame) ?? Object.values(tiers).flat().find(isSame) ?? target];
}

export const byId = (models: ListedModel[] = []) => new Map(models.map((model) => [model.id, model]));

export function findListed(models: Map<string, ListedModel> | undefined, name: string): ListedModel | undefined {
  // Ollama lists an untagged model with `:latest`. OpenRouter lists none of its routing suffixes.
  const plain = name.replace(/(?::(?:online|nitro|floor|exacto))+$/, "");
  return models?.get(name) ?? models?.get(`${name}:latest`) ?? models?.get(plain);
}

export function traitsOf(target: Target, listed: ListedModel | undefined, learnt: Learnt = {}, now = 0): Traits {
  const set = target.context_tokens;
  const told = set ?? listed?.contextTokens;
  const isExact = set === undefined && told !== undefined && listed?.refusesOverflow;
  const context = Math.min(told ?? Infinity, (!isExact && unexpired(learnt.contextTokens, now)) || Infinity);
  // A server that has more room than the owner allows refuses nothing at the owner's limit.
  const hasMoreRoom =
    set !== undefined && set < (listed?.contextTokens ?? Infinity) && !LOADED_ON_REQUEST.includes(listed?.server);
  const measured = unexpired(learnt.speed, now);
  return {
    server: listed?.server,
    supports: { ...unexpired(learnt.lacks, now), ...listed?.supports, ...target.supports },
    quirks: unexpired(learnt.quirks, now) ?? [],
    params: target.params,
    contextTokens: context < Infinity ? context : undefined,
    contextIsSet: context === set || undefined,
    maxOutputTokens: listed?.maxOutputTokens,
    refusesOverflow: hasMoreRoom ? undefined : listed?.refusesOverflow,
    countsTokens: listed?.countsTokens,
    speed: (measured ?? listed?.speed) && { ...measured, ...listed?.speed },
  };
}

export function learnTraits(known: Learnt, { learnt = {}, speed }: Settlement, now: number): void {
  const keep = <T>(name: keyof Learnt, value: T) => ({ value, until: now + KEPT_MS[name] });
  if (amount(learnt.contextTokens)) {
    const keptMs = learnt.cuts ? KEPT_MS.contextTokens : REFUSED_LENGTH_KEPT_MS;
    known.contextTokens = { value: Number(learnt.contextTokens), until: now + keptMs };
  }
  if (learnt.lacks) known.lacks = keep("lacks", { ...unexpired(known.lacks, now), [learnt.lacks]: false });
  if (learnt.quirks?.length) {
    const quirks = new Set([...(unexpired(known.quirks, now) ?? []), ...learnt.quirks]);
    known.quirks = keep("quirks", [...quirks].slice(-QUIRKS_KEPT));
  }
  if (!speed) return;
  const average = { ...unexpired(known.speed, now) };
  for (const phase of ["prompt", "output"] as const) {
    const latest = amount(speed[phase]);
    if (latest) average[phase] = latest * SPEED_SMOOTHING + (average[phase] ?? latest) * (1 - SPEED_SMOOTHING);
  }
  known.speed = keep("speed", average);
}
