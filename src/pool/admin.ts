import { KEY_DEFAULTS } from "../config/defaults.ts";
import { GatewayError } from "../shared/errors.ts";
import { announceCircuit, type Circuit, circuitState, keyCircuit, targetCircuit } from "./circuits.ts";
import { type Core, isMac, type PoolProvider } from "./core.ts";
import { WINDOWS } from "./keys/availability.ts";
import type { PoolKey } from "./keys/provider-keys.ts";
import { closeBreaker } from "./meters/breaker.ts";
import { newPenalty } from "./meters/penalty.ts";
import type { BreakerMode, PoolAdmin } from "./pool.ts";
import { macState, targetState } from "./state.ts";

/** What can stand in an Authorization header. */
const KEY_SHAPE = /^[\x21-\x7e]+$/;

/** `commit` makes a change take effect, and puts it on disk. */
export function createAdmin(core: Core, commit: () => void): PoolAdmin {
  const changing =
    <Args extends unknown[]>(change: (...args: Args) => void) =>
    (...args: Args) => {
      change(...args);
      commit();
    };
  return {
    forceTarget: changing((name, model, mode) => {
      const provider = providerNamed(core, name);
      if (!provider.models.includes(model)) throw unknown(`model of provider ${name} in any tier`, provider.models);
      const circuit = targetCircuit(core, provider, model);
      force(core, circuit, mode);
      Object.assign(targetState(core.state, circuit.id), { missing: undefined, learnt: undefined });
      core.suspects.delete(circuit.id);
      // Lets the next request find out whether a Mac that was offline is back.
      const outage = isMac(provider) && mode === "auto" && macState(core.state, name).reach.outage;
      if (outage) outage.retryAt = core.clock.now();
    }),
    forceKey: changing((name, label, mode) => {
      const key = keyNamed(core, name, label);
      force(core, keyCircuit(providerNamed(core, name), key), mode);
      if (mode === "open") return;
      key.record.dead = newPenalty();
      for (const keyModel of key.record.routes.values())
        [keyModel.cooldown, keyModel.reported] = [newPenalty(), undefined];
    }),
    resetQuota: changing((name, label) => {
      const { record } = keyNamed(core, name, label);
      record.quota.used = 0;
      for (const { name } of WINDOWS) record.windows[name] = [];
      for (const keyModel of record.routes.values()) keyModel.reported = undefined;
    }),
    resetBudget: changing((budget) => {
      if (budget === "per_hour") core.state.hourlyTokens = [];
      else {
        core.state.cloudUsd.used = 0;
        // What was booked before the reset must not be given back after it.
        for (const bill of core.state.bills?.values() ?? []) if (bill.usd > 0) bill.dayEndsAt = 0;
      }
    }),
    async addKey(name, { label, key, usage_window_limits: windows, ...settings }) {
      if (isMac(providerNamed(core, name))) {
        throw invalid(`Provider ${name} is a local agent. It takes HEARTHGATE_AGENT_SECRET, and no keys.`);
      }
      if (!KEY_SHAPE.test(key.trim())) {
        throw invalid("`key` must be the key alone, in printable ASCII with no spaces. Copy it again.");
      }
      const usage_window_limits = { ...KEY_DEFAULTS.usage_window_limits, ...windows };
      await core.keys.add(name, label, key.trim(), { ...KEY_DEFAULTS, ...settings, usage_window_limits });
      commit();
    },
    setKeyEnabled: changing((name, label, enabled) => {
      const { record, settings } = keyNamed(core, name, label);
      record.enabled = enabled === settings.enabled ? undefined : enabled;
    }),
    removeKey: changing((name, label) => {
      if (core.keys.remove(name, label)) return;
      keyNamed(core, name, label);
      throw invalid(`Key ${label} of ${name} is in hearthgate.yaml. Remove it there, or disable it.`);
    }),
  };
}

function force(core: Core, circuit: Circuit, mode: BreakerMode): void {
  const before = circuitState(core, circuit);
  closeBreaker(circuit.breaker);
  circuit.breaker.forced = mode === "auto" ? undefined : mode;
  const after = circuitState(core, circuit);
  if (after !== before) announceCircuit(core, circuit, after, "an admin set it so");
}

function providerNamed(core: Core, name: string): PoolProvider {
  const provider = core.providers.get(name);
  if (!provider) throw unknown("provider", [...core.providers.keys()]);
  return provider;
}

function keyNamed(core: Core, name: string, label: string): PoolKey {
  const keys = core.keys.of(providerNamed(core, name).name).filter(({ source }) => source !== "none");
  const key = keys.find((each) => each.label === label);
  if (key) return key;
  const labels = keys.map((each) => each.label);
  throw unknown(`key of provider ${name}`, labels);
}

/** The name that was given is not repeated: it may be a key's value, pasted in place of its label. */
function unknown(what: string, known: string[]): GatewayError {
  const choices = known.length > 0 ? `Choose from: ${known.join(", ")}.` : "There are none.";
  return new GatewayError("not_found_error", `There is no such ${what}. ${choices}`);
}

const invalid = (message: string) => new GatewayError("invalid_request_error", message);
