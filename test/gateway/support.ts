import { onTestFinished } from "vitest";
import { agentOn } from "../mac/support/agent.ts";
import { STAND_INS } from "../stand-ins/index.ts";
import { startGateway, tiersOn, user } from "../support/gateway.ts";
import { say, startUpstream, toolCall } from "../support/upstream.ts";

export const READ = {
  type: "function",
  function: {
    name: "read",
    parameters: { type: "object", properties: { path: { type: "string" } }, required: ["path"] },
  },
};
export const tools = [READ];

/** A gateway with one tier for each model of the script. `change` may edit the configuration before it starts. */
export async function setUp(script, { reliability = {}, change = () => {}, ...rest } = {}, options = {}) {
  const upstream = await startUpstream(script);
  const retry = { initial_delay_seconds: 0.005, ...reliability.retry };
  const file = tiersOn(upstream, undefined, { reliability: { ...reliability, retry }, ...rest });
  change(file);
  return { upstream, file, gateway: await startGateway(file, options) };
}

/** The attempt list of an answer or an error, each as "tier outcome category". */
export function story({ body, events }) {
  const last = body ?? events.at(-1);
  const { attempts } = last.hearthgate ?? last.error;
  return attempts.map(({ tier, outcome, category }) => [tier, outcome, category].filter(Boolean).join(" "));
}

export const streamed = ({ events }, field = "content") =>
  events.map((event) => event.choices?.[0]?.delta?.[field] ?? "").join("");

export const streamedCalls = ({ events }) => events.flatMap((event) => event.choices?.[0]?.delta?.tool_calls ?? []);

export const contentOf = ({ body }) => body.choices[0].message.content;

/** Reads a response on until it holds `wanted`, and gives all that has come. */
export function reader(response) {
  const pieces = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  return async (wanted) => {
    while (wanted === undefined || !text.includes(wanted)) {
      const { done, value } = await pieces.read();
      if (done) break;
      text += value;
    }
    return text;
  };
}

export const eventsIn = (text) => ({
  events: text
    .split("\n")
    .filter((line) => line.startsWith("data: {"))
    .map((line) => JSON.parse(line.slice(6))),
});

export const WAIT = { timeout: 20_000 };

/**
 * A gateway on its defaults, with a tier for each model of a stand-in server and a scripted cloud last. The server is
 * reached through the real local agent, unless `direct` is set.
 */
export async function homeWith(kind, { direct = false, reliability, change = () => {}, ...options } = {}) {
  const server = await STAND_INS[kind]({ models: ["m"], speedUp: Infinity, script: () => "Hi", ...options });
  onTestFinished(server.stop);
  const agent = direct ? undefined : await agentOn([server]);
  const cloud = await startUpstream({ cloud: say("From the cloud") });
  const models = (options.models ?? ["m"]).map((model) => model.id ?? model);
  const file = {
    providers: {
      home: agent ? { type: "agent", base_url: `${agent.url}/v1` } : { base_url: server.url },
      paid: { base_url: cloud.url, cloud: true },
    },
    tiers: {
      ...Object.fromEntries(models.map((model) => [model, { provider: "home", model }])),
      cloud: { provider: "paid", model: "cloud" },
    },
    reliability,
  };
  change(file);
  return { server, agent, cloud, gateway: await startGateway(file) };
}

/** A task, and then about `tokens` of tool results. */
export const longHistory = (tokens, turns = 8) => [
  user("Find the leak."),
  ...Array.from({ length: turns }, (_, turn) => [
    { role: "assistant", content: null, tool_calls: [toolCall("read", { path: `part-${turn}` }, `call_${turn}`)] },
    { role: "tool", tool_call_id: `call_${turn}`, content: `Part ${turn}: ${"the ".repeat(tokens / turns)}` },
  ]).flat(),
];
