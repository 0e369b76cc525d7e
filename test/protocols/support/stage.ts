import { afterAll, beforeAll, beforeEach } from "vitest";
import { withHelpers } from "../../operate/support.ts";
import { read, startGateway } from "../../support/gateway.ts";
import { say, startUpstream } from "../../support/upstream.ts";

export const PATH = { type: "object", properties: { path: { type: "string" } }, required: ["path"] };
export const READ = { type: "function", function: { name: "read", description: "Reads a file.", parameters: PATH } };

const PROVIDERS = { home: ["openai", false], direct: ["openai", true], routed: ["openrouter", true] };

/**
 * One gateway for many cases. `tiers` maps a tier to its model, or to `[model, provider]`; the providers are `home`,
 * a vendor's own API (`direct`) and OpenRouter (`routed`), all on one scripted server.
 */
export async function startStage(tiers = { fast: "small" }, { reliability, onEnd, ...rest } = {}) {
  const upstream = await startUpstream({}, { onEnd });
  const targets = Object.entries(tiers).map(([tier, target]) => [tier, ...[target].flat()]);
  const keys = [{ label: "only", key_env: "PROVIDER_KEY" }];
  const providers = Object.entries(PROVIDERS).map(([name, [type, cloud]]) => [
    name,
    { type, cloud, keys, base_url: upstream.url },
  ]);
  const file = {
    providers: Object.fromEntries(providers),
    tiers: Object.fromEntries(targets.map(([tier, model, provider = "home"]) => [tier, { provider, model }])),
    reliability: {
      circuit_breaker: { enabled: false },
      token_budget: { enabled: false },
      retry: { max_retries: 0 },
      ...reliability,
    },
    ...rest,
  };
  const gateway = withHelpers(await startGateway(file, { secrets: { PROVIDER_KEY: "scripted-key" }, onEnd }));

  /** Forgets the calls so far, and sets each tier's answers. A tier that is not named says "Hi". */
  const play = (answers = {}) => {
    upstream.calls.length = 0;
    for (const [tier, model] of targets) upstream.script[model] = answers[tier] ?? say("Hi");
  };
  play();
  const post = (path, defaults) => async (body, options) =>
    read(await gateway.send("POST", path, { ...defaults, ...body }, options));
  const hello = { model: "auto", messages: [{ role: "user", content: "Hello" }] };
  return {
    ...gateway,
    upstream,
    play,
    /** The body of the latest upstream call. */
    sent: () => upstream.calls.at(-1).body,
    messages: post("/v1/messages", { ...hello, max_tokens: 100 }),
    countTokens: post("/v1/messages/count_tokens", hello),
    responses: post("/v1/responses", { model: "auto", input: "Hello" }),
  };
}

/** One stage for all the tests of a file, since a start costs more than most tests. Each test begins with `play()`. */
export function sharedStage(tiers, settings) {
  const stage = {};
  const stops = [];
  beforeAll(async () => {
    Object.assign(stage, await startStage(tiers, { ...settings, onEnd: (stop) => stops.push(stop) }));
  });
  beforeEach(() => stage.play());
  afterAll(() => Promise.all(stops.map((stop) => stop())));
  return stage;
}
