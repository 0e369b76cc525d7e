// Questions to a provider that cost nothing: its model list, OpenRouter's description of a key, and what a call cost.
import type { Config } from "../config/types.ts";
import type { Checks, Probe, ProbeResult } from "../pool/checks.ts";
import { amount } from "../shared/amount.ts";
import { isObject, own, tryParse } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import { sendCanary } from "./canary.ts";
import { type Endpoint, endpointOf } from "./endpoint.ts";
import { classify, type Failure, failure } from "./failures.ts";
import { readModelList } from "./model-list.ts";
import { readText } from "./read-text.ts";
import { memoryIn } from "./response-headers.ts";

/** An answer that is 3 seconds late is in time, and a sleeping Mac still costs a turn under 5. */
const TIMEOUT_MS = 3400;
const ASK_AGAIN_AFTER_MS = 800;

type ProbeAnswer = (Failure & { late?: boolean }) | { body: unknown; headers: Headers };

export function createChecks(config: Config, env: object): Checks {
  const endpoint = (name: string, keySecret: string | null) => {
    const provider = own(config.providers, name);
    if (!provider) throw new Error(`There is no provider ${name}.`);
    return endpointOf(provider, keySecret, env);
  };
  return {
    probe(name, keySecret) {
      const to = endpoint(name, keySecret);
      return to.provider.type === "openrouter" ? checkKey(to) : listModels(to);
    },
    listModels: (name, keySecret) => listModels(endpoint(name, keySecret)),
    canary: (call) => sendCanary(endpoint(call.provider, call.keySecret), call),
    billedUsd: (name, keySecret, id) => billedUsd(endpoint(name, keySecret), id),
  };
}

export const createProbe = (config: Config, env: object): Probe => createChecks(config, env).probe;

/** Tells a provider that is gone from one that is slow or dropped one connection. It is gone if two probes fail. */
export async function whyUnreachable(endpoint: Endpoint): Promise<Failure | undefined> {
  const path = endpoint.provider.type === "openrouter" ? "/key" : "/models";
  return withTimeout(
    (signal) =>
      new Promise((resolve) => {
        let [sent, failed] = [0, 0];
        const send = async () => {
          sent++;
          const answer = await get(endpoint, path, signal);
          const gone = "reason" in answer && answer.result === "unreachable" ? answer : undefined;
          clearTimeout(timer);
          if (!gone || ++failed === 2) resolve(gone);
          else if (sent === 1) void send();
        };
        const timer = setTimeout(send, ASK_AGAIN_AFTER_MS);
        void send();
      }),
  );
}

async function checkKey(endpoint: Endpoint): Promise<ProbeResult> {
  const answer = await withTimeout((signal) => get(endpoint, "/key", signal));
  if ("reason" in answer) return failedProbe(answer);
  const left = dataIn(answer.body).limit_remaining;
  const isSpent = typeof left === "number" && left <= 0;
  return isSpent ? { status: "refused", reason: "the key has reached its spending limit" } : { status: "ok" };
}

function listModels(endpoint: Endpoint): Promise<ProbeResult> {
  return withTimeout(async (signal) => {
    const answer = await get(endpoint, "/models", signal);
    if ("reason" in answer) return failedProbe(answer);
    const list = await readModelList(endpoint.provider, answer.body, async (path) => {
      const more = await get(endpoint, path, signal);
      return "body" in more ? more.body : undefined;
    });
    return { status: "ok", ...list, memory: endpoint.provider.type === "agent" ? memoryIn(answer.headers) : undefined };
  });
}

async function billedUsd(endpoint: Endpoint, generationId: string): Promise<number | undefined> {
  const answer = await withTimeout((signal) =>
    get(endpoint, `/generation?id=${encodeURIComponent(generationId)}`, signal),
  );
  if ("reason" in answer) return undefined;
  const { total_cost, is_byok, upstream_inference_cost } = dataIn(answer.body);
  const fee = amount(total_cost);
  // With the owner's own vendor key, the total is only OpenRouter's fee.
  const vendor = is_byok ? amount(upstream_inference_cost) : 0;
  return fee === undefined || vendor === undefined ? undefined : fee + vendor;
}

const dataIn = (body: unknown) => (isObject(body) && isObject(body.data) ? body.data : {});

function failedProbe({ result, category, reason, late }: Failure & { late?: boolean }): ProbeResult {
  return { status: result === "auth" || result === "billing" ? "refused" : "down", reason, result, category, late };
}

async function withTimeout<T>(run: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  try {
    return await run(abort.signal);
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

async function get(endpoint: Endpoint, path: string, signal: AbortSignal): Promise<ProbeAnswer> {
  try {
    const response = await endpoint.fetch(path, signal);
    const text = await readText(response, LIMITS.upstreamReplyBytes);
    if (response.ok) return { body: tryParse(text), headers: response.headers };
    // A challenge page is about this one request, and says nothing of the server behind it.
    if (response.headers.has("cf-mitigated")) return failure("request", "a Cloudflare rule blocked the probe");
    return classify(endpoint.provider, response.status, text);
  } catch {
    const reason = endpoint.provider.type === "agent" ? "the Mac does not answer" : "the provider cannot be reached";
    return { ...failure("unreachable", reason), late: signal.aborted };
  }
}
