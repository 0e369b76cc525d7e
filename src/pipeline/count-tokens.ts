// `count_tokens`: the exact count of the first local server that can give one, else the estimate.
import { mayUseTier } from "../pool/access.ts";
import { COUNT_PATH } from "../shared/agent-protocol.ts";
import type { ChatRequest } from "../shared/chat.ts";
import { isObject, own } from "../shared/json.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { readSecret } from "../shared/secrets.ts";
import { estimatePromptTokens } from "../shared/tokens.ts";
import { endpointOf } from "../upstream/endpoint.ts";
import { fitRequest } from "../upstream/fit/index.ts";
import { tiersFor } from "./plan.ts";
import type { Services } from "./services.ts";

const COUNT_TIMEOUT_MS = 3000;

export async function countTokens(services: Services, meta: RequestMeta, request: ChatRequest): Promise<number> {
  return (await exactCount(services, meta, request).catch(() => undefined)) ?? estimatePromptTokens(request);
}

async function exactCount({ config, env, ledger }: Services, { client }: RequestMeta, request: ChatRequest) {
  const tier = tiersFor(config, request.model).find((tier) => mayUseTier(config, client, tier));
  const targets = own(await ledger.describeTiers(), tier ?? "") ?? [];
  const target = targets.find(({ cloud, traits }) => !cloud && traits.countsTokens);
  const provider = target && own(config.providers, target.provider);
  if (!provider) return undefined;

  const plain = { stripTools: false, correction: "", constrain: false, paidExtras: false, likelyToReturn: false };
  const fitting = {
    ...target.traits,
    ...plain,
    provider,
    cloud: false,
    model: target.model,
    maxTokens: 1,
    sessionId: "",
  };
  const [key] = provider.keys;
  const endpoint = endpointOf(provider, (key && readSecret(env, key.key_env)) ?? null, env);
  const response = await endpoint.fetch(
    COUNT_PATH,
    AbortSignal.timeout(COUNT_TIMEOUT_MS),
    fitRequest(request, fitting).body,
  );
  const answer: unknown = await response.json();
  return isObject(answer) && typeof answer.input_tokens === "number" ? answer.input_tokens : undefined;
}
