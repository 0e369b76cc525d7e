// Admission without the Ledger. Spending cannot be counted, so the cloud is refused. Local targets go on serving.
import type { Config, Provider, Target } from "../config/types.ts";
import { own } from "../shared/json.ts";
import { readSecret } from "../shared/secrets.ts";
import { checkFit, isCloud, mayUse } from "./access.ts";
import { type Block, DISABLED, largestContext, mayPass, skippedAttempt, stopsAtOverflow, UNLISTED } from "./block.ts";
import type { Probe, ProbeResult } from "./checks.ts";
import { targetId, targetKeyId } from "./ids.ts";
import { byId, findListed, targetsOf, traitsOf } from "./traits.ts";
import type { Admission, AdmitRequest, Lease } from "./types.ts";

const UNCOUNTED: Block = {
  outcome: "preempted_limited",
  category: "server_error",
  reason: "the cloud is refused while its spend cannot be counted",
  passable: true,
};

export async function admitOffline(
  { config, env, probe }: { config: Config; env: object; probe: Probe },
  request: AdmitRequest,
): Promise<Admission> {
  const { avoid, client } = request;
  const skips: Parameters<typeof skippedAttempt>[0][] = [];
  const admission = (lease?: Lease) => ({
    lease,
    skipped: skips.map((skip) => skippedAttempt(skip)),
    largestContext: largestContext(skips),
    budgetUsed: 0,
  });
  const answers = new Map<string, ProbeResult>();
  for (const tier of request.tiers.filter((each) => mayUse(client, each, false))) {
    for (const target of targetsOf(config, request, tier)) {
      const { provider: name, model } = target;
      const provider = own(config.providers, name);
      const id = targetId(name, model);
      if (!provider || avoid.providers.includes(name) || avoid.targets.includes(id)) continue;
      const key = keysOf(provider, env).find((each) => !avoid.routes.includes(targetKeyId(id, each?.label ?? "")));
      if (key === undefined && !provider.cloud) continue;
      if (provider.enabled && !provider.cloud && !answers.has(name))
        answers.set(name, await probe(name, key?.secret ?? null));

      const answer = answers.get(name);
      const listed = findListed(byId(answer?.models), model);
      const cloud = isCloud(provider, model, listed);
      if (!mayUse(client, tier, cloud) || (cloud && stopsAtOverflow(request, skips))) continue;
      const traits = traitsOf(target, listed);
      const limit = blockOf(request, provider, cloud, answer) ?? checkFit(config, request, model, traits);
      if ("reason" in limit) skips.push({ ...limit, tier, model, cloud, key: null });
      else return admission({ ...leaseOn(tier, target, key ?? null), ...limit, traits });
    }
    if (!skips.every((skip) => mayPass(request, skip))) break;
  }
  return admission();
}

function blockOf(request: AdmitRequest, provider: Provider, cloud: boolean, answer?: ProbeResult): Block | undefined {
  if (!provider.enabled) return DISABLED;
  if (cloud) return UNCOUNTED;
  if (provider.type !== "agent" || answer?.models) return undefined;
  const { result, category = "server_error", reason = "" } = answer ?? {};
  if (result === "unreachable") return { outcome: "failed", category, cause: "offline", reason };
  return request.target && UNLISTED;
}

function keysOf({ keys }: Provider, env: object): Lease["key"][] {
  if (keys.length === 0) return [null];
  return keys.flatMap(({ label, key_env, enabled }) => {
    const secret = enabled && readSecret(env, key_env);
    return secret ? [{ label, secret }] : [];
  });
}

function leaseOn(tier: string, { provider, model }: Target, key: Lease["key"]) {
  const id = targetId(provider, model);
  const routeId = targetKeyId(id, key?.label ?? "");
  const usdPerMillion = { input: 0, output: 0 };
  return {
    id: "",
    tier,
    provider,
    model,
    cloud: false,
    targetId: id,
    routeId,
    key,
    usdPerMillion,
    hasOtherTarget: false,
  };
}
