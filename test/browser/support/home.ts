// A gateway in front of a scripted Mac and a scripted cloud, and the kinds of turn that a test can play on it.

import { expect } from "vitest";
import { REQUEST_HEADERS } from "../../../src/shared/agent-protocol.ts";
import { startGateway, user } from "../../support/gateway.ts";
import { callTool, fail, json, say, startUpstream } from "../../support/upstream.ts";

const parameters = { type: "object", properties: { path: { type: "string" } }, required: ["path"] };
const TOOLS = [{ type: "function", function: { name: "read_file", parameters } }];

export const MODELS = { fast: "qwen3:4b", standard: "qwen3:30b", premium: "cloud-large" };

/** At $3 a million, a cloud turn costs 30 cents. */
const CLOUD_USAGE = { prompt_tokens: 100_000, completion_tokens: 0 };

export const valid = callTool("read_file", { path: "notes.txt" });

/** What each tier answers, for each kind of turn. A tier that is not named answers well. */
export const TURNS = {
  clean: {},
  repaired: { fast: callTool("read_file", "{'path': 'notes.txt',}") },
  escalated: { fast: callTool("read_file", {}) },
  cloud: { fast: fail(500), standard: fail(500), premium: say("Done.", { usage: CLOUD_USAGE }) },
  failed: { fast: fail(500), standard: fail(500), premium: fail(500) },
};

const modelList = ({ fast, standard }) =>
  json({
    data: [
      { id: fast, context_length: 32_768, speed: { prompt: 1400, output: 82 }, loaded: true, loads: 2 },
      { id: standard, context_length: 65_536, speed: { prompt: 520, output: 46 }, loaded: false, loads: 5 },
    ],
    queue: { running: 1, waiting: 2, slots: 1 },
  });

export async function startHome({
  models = MODELS,
  label = "main",
  dataDir,
  addition,
  reliability,
  priced = true,
  secrets,
} = {}) {
  let answers = {};
  const answer = (tier) => (response, call) =>
    (REQUEST_HEADERS.canary in call.headers ? say("Hi") : (answers[tier] ?? valid))(response, call);
  const script = (...tiers) => Object.fromEntries(tiers.map((tier) => [models[tier], answer(tier)]));
  const mac = await startUpstream(script("fast", "standard"), { models: modelList(models) });
  const cloud = await startUpstream(script("premium"));
  const config = {
    providers: {
      studio: { type: "agent", base_url: mac.url },
      cloud: { type: "openai", base_url: cloud.url, cloud: true, keys: [{ label, key_env: "CLOUD_KEY" }] },
    },
    tiers: {
      fast: { provider: "studio", model: models.fast },
      standard: { provider: "studio", model: models.standard },
      premium: {
        provider: "cloud",
        model: models.premium,
        ...(priced && { usd_per_million: { input: 3, output: 15 } }),
      },
    },
    reliability: { retry: { max_retries: 0 }, tool_validation: { max_retries: 1 }, ...reliability },
  };
  const gateway = await startGateway(config, {
    secrets: { CLOUD_KEY: "scripted-cloud-key", ...secrets },
    dataDir,
    addition,
  });
  const recorded = async () => (await gateway.admin("GET", "/admin/stats")).body.totals.requests;

  return {
    ...gateway,
    mac,
    /** Plays one turn, and waits until the gateway has recorded it. */
    async turn(kind, { session = "main", key, model = "auto" } = {}) {
      answers = kind;
      const before = await recorded();
      const body = { model, messages: [user("Read my notes.")], tools: TOOLS };
      const reply = await gateway.chat(body, { key, headers: { "x-session-id": session } });
      await expect.poll(recorded, { interval: 10 }).toBeGreaterThan(before);
      return reply;
    },
  };
}
