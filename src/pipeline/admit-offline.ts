// Admission without the Ledger. Nothing that costs money can be counted, so the cloud is refused; the Mac goes on.

import { ASSUMED_PRICE } from "../config/defaults.ts";
import type { Provider, Target } from "../config/types.ts";
import { targetKeyId as routeId, targetId } from "../pool/ids.ts";
import type { Admission, AdmitRequest, Lease } from "../pool/types.ts";
import type { Attempt } from "../shared/attempts.ts";
import { matchesAny } from "../shared/glob.ts";
import { own } from "../shared/json.ts";
import { readSecret } from "../shared/secrets.ts";
import type { Services } from "./services.ts";

export function admitOffline(services: Services, request: AdmitRequest): Admission {
  const { config } = services;
  const { avoid, client } = request;
  const skipped: Attempt[] = [];
  for (const tier of request.tiers.filter((tier) => client.tiers?.includes(tier) ?? true)) {
    const targets = request.target ? [request.target] : (own(config.tiers, tier) ?? []);
    for (const target of targets) {
      const provider = own(config.providers, target.provider);
      if (!provider?.enabled || avoid.providers.includes(target.provider)) continue;
      const obstacle = obstacleTo(services, request, provider, target);
      const lease = obstacle ? undefined : leaseOn(services, request, tier, provider, target);
      if (lease) return { lease, skipped, budgetUsed: 0 };
      if (!obstacle) continue;
      skipped.push({ tier, model: target.model, key: null, latency_ms: 0, outcome: "preempted_limited", ...obstacle });
    }
  }
  return { skipped, budgetUsed: 0 };
}

function obstacleTo({ config }: Services, request: AdmitRequest, provider: Provider, target: Target) {
  if (provider.cloud) {
    return { category: "server_error", reason: "the cloud is refused while its spend cannot be counted" } as const;
  }
  if (request.needsTools && matchesAny(config.tool_calling.unsupported_models, target.model)) {
    return { category: "model_unavailable", reason: "the model is in unsupported_models" } as const;
  }
  if (request.maxTokens === 0 || request.promptTokens < (target.context_tokens ?? Infinity)) return undefined;
  return { category: "context_overflow", reason: "the prompt leaves no room in its context" } as const;
}

function leaseOn({ env }: Services, request: AdmitRequest, tier: string, provider: Provider, target: Target) {
  const id = targetId(target.provider, target.model);
  const keys = provider.keys.flatMap(({ label, key_env, enabled }) => {
    const secret = enabled && readSecret(env, key_env);
    return secret ? [{ label, secret }] : [];
  });
  const route = (key: Lease["key"]) => routeId(id, key?.label ?? "");
  const key = (provider.keys.length ? keys : [null]).find((each) => !request.avoid.routes.includes(route(each)));
  if (key === undefined || request.avoid.targets.includes(id)) return undefined;
  const room = (target.context_tokens ?? Infinity) - request.promptTokens;
  return {
    id: "",
    tier,
    provider: target.provider,
    model: target.model,
    cloud: false,
    targetId: id,
    routeId: route(key),
    key,
    maxTokens: request.maxTokens && Math.min(request.maxTokens, room),
    usdPerMillion: ASSUMED_PRICE,
    traits: { supports: { ...target.supports }, quirks: [] },
    hasOtherTarget: false,
  } satisfies Lease;
}
