// A failure may be the request's own fault. Before a target leaves service for everyone, a check that does
// not depend on the request decides: a one-token canary for a local target, the model list for a cloud one.
import { MINUTE, SECOND } from "../../shared/time.ts";
import type { Timers } from "../../shared/timers.ts";
import type { CanaryResult, Checks } from "../checks.ts";
import { announceCircuit, openCircuit, targetCircuit } from "../circuits.ts";
import { type Core, isMac, type Suspect } from "../core.ts";
import { markOffline } from "../macs.ts";
import { closeBreaker } from "../meters/breaker.ts";
import { hasList, LIST_AGE_MS, listOf, lists, noteList } from "../model-lists.ts";
import { markMissing } from "../targets.ts";
import { findListed, targetsOf } from "../traits.ts";

/** Long enough for a large model to load, where the owner has set no first-token limit. */
const CANARY_SECONDS = 120;
const LONGEST_CANARY_MS = 30 * MINUTE;

/** The function returned starts a check for each new suspect, and ends those of targets that have since answered. */
export function createSuspectChecker(core: Core, timers: Timers, checks: Checks, onResult: () => void): () => void {
  const running = new Map<Suspect, AbortController>();
  const { first_token_seconds = CANARY_SECONDS, attempt_seconds = Infinity } = core.config.reliability.timeouts;
  const limitMs = Math.min(first_token_seconds, attempt_seconds) * SECOND;

  async function check(id: string, suspect: Suspect): Promise<void> {
    const abort = new AbortController();
    running.set(suspect, abort);
    const verdict = await (suspect.claim.cloud ? askList(suspect) : askModel(suspect, abort.signal));
    running.delete(suspect);
    abort.abort();
    if (core.suspects.get(id) !== suspect) return;
    core.suspects.delete(id);
    apply(core, suspect, verdict);
    onResult();
  }

  async function askList({ provider, claim, keySecret }: Suspect): Promise<CanaryResult> {
    const known = listOf(core, provider);
    const isRecent = known && core.clock.now() - known.at < LIST_AGE_MS.usable;
    if (isRecent && findListed(known.models, claim.model)) return { result: "request" };
    const answer = await checks.listModels(provider.name, keySecret);
    if (hasList(core, provider)) noteList(core, provider, answer);
    return { result: answer.models?.length && !lists(answer, claim.model) ? "model_unavailable" : "request" };
  }

  async function askModel(suspect: Suspect, signal: AbortSignal): Promise<CanaryResult> {
    const { claim, provider } = suspect;
    const verdict = await canary(suspect, claim.embeddings === true, signal);
    // A tier's chat model must not leave service because it gives no embeddings.
    const mayChat = claim.embeddings && verdict.result !== "ok" && provider.models.includes(claim.model);
    return mayChat && !signal.aborted ? canary(suspect, false, signal) : verdict;
  }

  /** Its time does not run while it waits. Where no agent reports that, it waits for as long as earlier calls run. */
  function canary({ claim, keySecret, turn }: Suspect, embeddings: boolean, signal: AbortSignal) {
    const { provider, model } = claim;
    const [target] = targetsOf(core.config, { target: { provider, model } }, "");
    const startedAt = core.clock.now();
    let waitedAt = startedAt;
    let waits: boolean | undefined;
    const onProgress = (reported: boolean) => {
      if (waits || reported) waitedAt = core.clock.now();
      waits = reported;
    };
    return new Promise<CanaryResult>((resolve) => {
      const watch = () => {
        const now = core.clock.now();
        if (waits ?? core.leases.ahead(provider, turn) > 0) waitedAt = now;
        if (now - waitedAt >= limitMs) resolve({ result: "timeout" });
        else if (now - startedAt >= LONGEST_CANARY_MS) resolve({ result: "busy" });
        else stopWatching = timers.after(limitMs / 8, watch);
      };
      let stopWatching = timers.after(limitMs / 8, watch);
      signal.addEventListener("abort", () => stopWatching());
      const call = {
        provider,
        model,
        keySecret,
        embeddings,
        contextTokens: target?.context_tokens,
        signal,
        onProgress,
      };
      void checks.canary(call).then(resolve);
    });
  }

  return () => {
    for (const [suspect, abort] of running) if (!core.suspects.values().some((each) => each === suspect)) abort.abort();
    for (const [id, suspect] of core.suspects) if (!running.has(suspect)) void check(id, suspect);
  };
}

/** A verdict such as `busy` or `request` proves nothing, and leaves the target as it is. */
function apply(core: Core, { provider, claim, reason }: Suspect, { result, reason: found = reason }: CanaryResult) {
  const circuit = targetCircuit(core, provider, claim.model);
  if (circuit.breaker.forced) return;
  if (result === "ok") {
    const wasOut = circuit.breaker.outage !== undefined;
    closeBreaker(circuit.breaker);
    if (wasOut) announceCircuit(core, circuit, "closed", "it answered a test request", claim.request);
  } else if (result === "model_unavailable") markMissing(core, provider, claim, found);
  else if (result === "unreachable" && isMac(provider)) markOffline(core, provider, found, claim.request);
  else if (
    ["transient", "timeout", "unreachable"].includes(result) &&
    core.config.reliability.circuit_breaker.enabled
  ) {
    openCircuit(core, circuit, found, claim.request);
  }
}
