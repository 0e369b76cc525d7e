// Each provider's model list as it was last fetched, and when it has to be fetched again.
import type { Target } from "../config/types.ts";
import { HOUR, MINUTE, SECOND } from "../shared/time.ts";
import { isCloud } from "./access.ts";
import type { ListedModel, ProbeResult } from "./checks.ts";
import { type Core, isMac, isOpenRouter, type PoolProvider } from "./core.ts";
import { targetId } from "./ids.ts";
import { isPresent } from "./keys/availability.ts";
import { type ModelList, providerState } from "./state.ts";
import { byId, findListed, traitsOf } from "./traits.ts";
import type { Traits } from "./types.ts";

export const LIST_AGE_MS = {
  /** A local target is passed over for its context or its abilities only on a list this new. */
  fresh: 2 * SECOND,
  /** An open dashboard has the list of a Mac in use fetched this often. */
  shown: 10 * SECOND,
  /** A request waits for a new local list rather than use an older one. */
  usable: 5 * MINUTE,
  openRouter: 6 * HOUR,
  /** OpenRouter is asked no more often than this. */
  openRouterRetry: MINUTE,
};
const MODELS_KEPT = { local: 200, openRouter: 2000 };

/** A configured target, with what is known of it now. */
export interface KnownTarget {
  provider: PoolProvider;
  target: Target;
  listed: ListedModel | undefined;
  cloud: boolean;
  traits: Traits;
}

export function knownTarget(core: Core, provider: PoolProvider, target: Target): KnownTarget {
  const listed = findListed(listOf(core, provider)?.models, target.model);
  const learnt = core.state.targets.get(targetId(provider.name, target.model))?.learnt;
  const traits = traitsOf(target, listed, learnt, core.clock.now());
  return { provider, target, listed, cloud: isCloud(provider.settings, target.model, listed), traits };
}

export function listOf(core: Core, provider: PoolProvider): ModelList | undefined {
  const { name, settings } = provider;
  const list = isOpenRouter(provider) ? core.cloudLists.value.get(name) : core.state.providers.get(name)?.list;
  return list?.url === settings.base_url ? list : undefined;
}

/** Whether its list tells anything. OpenRouter is never contacted without a key. */
export function hasList(core: Core, provider: PoolProvider): boolean {
  if (!provider.settings.enabled) return false;
  if (isOpenRouter(provider)) return core.keys.of(provider.name).some((key) => isPresent(core, provider, key));
  return isMac(provider) || !provider.settings.cloud;
}

/** Since its list was last asked for, with or without an answer. */
export function sinceListAsked(core: Core, { name, settings }: PoolProvider): number {
  const asked = core.state.providers.get(name)?.listAsked;
  return asked?.url === settings.base_url ? core.clock.now() - asked.at : Infinity;
}

export function noteList(core: Core, provider: PoolProvider, { status, models, queue }: ProbeResult): void {
  const state = providerState(core.state, provider.name);
  const asked = { at: core.clock.now(), url: provider.settings.base_url };
  state.listAsked = asked;
  if (status !== "ok" || !models) return;
  const kept = models.slice(0, isOpenRouter(provider) ? MODELS_KEPT.openRouter : MODELS_KEPT.local);
  const list: ModelList = { ...asked, queue, models: byId(kept) };
  const before = listOf(core, provider);
  for (const name of provider.models) {
    const [was, is] = [before, list].map((each) => findListed(each?.models, name));
    const target = core.state.targets.get(targetId(provider.name, name));
    if (target && is && was && setupOf(was) !== setupOf(is)) target.learnt = undefined;
    // A model whose server is down drops off an agent's list, but must still count as cloud-backed.
    if (was && !is && !isOpenRouter(provider) && isCloud(provider.settings, name, was)) {
      list.models.set(name, { id: name, server: was.server, cloud: true });
    }
  }
  if (isOpenRouter(provider)) {
    core.cloudLists.value.set(provider.name, list);
    core.cloudLists.touch();
  } else state.list = list;
}

/** When this changes, what was learnt about the target is forgotten. */
const setupOf = ({ server, contextTokens, supports }: ListedModel) => JSON.stringify([server, contextTokens, supports]);

/** Gemini lists its models under `models/`. */
export function lists({ models }: ProbeResult, name: string): boolean {
  const listed = byId(models);
  return findListed(listed, name) !== undefined || listed.has(`models/${name}`);
}
