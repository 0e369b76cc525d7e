// A real server behind the real agent and gateway, with a scripted cloud on offer, for the length of one suite.
import Anthropic from "@anthropic-ai/sdk";
import { afterAll, beforeAll } from "vitest";
import { startAgent } from "../../../local-agent/index.ts";
import { AGENT_SECRET, API_KEY, read, startGateway } from "../../support/gateway.ts";
import { say, startUpstream } from "../../support/upstream.ts";

/** Each of `models` is a tier. `auto` is the first, and then the cloud. */
export function homeOn(startServer, models) {
  const home = {};
  const ends = [];
  const onEnd = (end) => ends.unshift(end);
  afterAll(async () => {
    for (const end of ends) await end();
  });
  beforeAll(async () => {
    const server = await startServer(onEnd);
    const agent = await startAgent({
      port: 0,
      secrets: [AGENT_SECRET],
      upstreams: [server.url],
      log() {},
      env: { HEARTHGATE_DISCOVER: "" },
      memorySignal: async () => ({ level: "normal" }),
      drainSeconds: 0,
    });
    onEnd(agent.stop);
    const cloud = await startUpstream({ cloud: say("From the cloud") }, { onEnd });
    const file = {
      providers: { mac: { type: "agent", base_url: `${agent.url}/v1` }, paid: { base_url: cloud.url, cloud: true } },
      tiers: {
        ...Object.fromEntries(models.map((model) => [model.split(":")[0], { provider: "mac", model }])),
        cloud: { provider: "paid", model: "cloud" },
      },
      reliability: { escalation: { chain: ["m", "cloud"] } },
    };
    const gateway = await startGateway(file, { onEnd });
    const toAgent = (path, body, headers) =>
      fetch(`${agent.url}/v1${path}`, {
        method: body ? "POST" : "GET",
        headers: { authorization: `Bearer ${AGENT_SECRET}`, ...headers },
        body: JSON.stringify(body),
      });
    Object.assign(home, {
      server,
      gateway,
      toAgent,
      anthropic: new Anthropic({ baseURL: gateway.url, apiKey: API_KEY, maxRetries: 0 }),
      listing: async () => (await read(await toAgent("/models"))).body,
    });
  });
  return home;
}
