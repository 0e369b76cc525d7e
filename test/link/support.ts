import { onTestFinished } from "vitest";
import { startAgent } from "../../local-agent/index.ts";
import { AGENT_SECRET, linkTo, startGateway } from "../support/gateway.ts";
import { startUpstream } from "../support/upstream.ts";

/** One linked Mac with the tier `small`. With `cloud`, a scripted server, a paid tier follows it. */
export const linkedFile = (cloud) => ({
  providers: { mac: { link: true }, ...(cloud && { paid: { type: "openai", base_url: cloud.url, cloud: true } }) },
  tiers: { small: { provider: "mac", model: "small" }, ...(cloud && { cloud: { provider: "paid", model: "cloud" } }) },
});

/** A real local agent in front of a scripted model server. */
export async function startMac(script, secrets = [AGENT_SECRET]) {
  const upstream = await startUpstream(script);
  const agent = await startAgent({ secrets, upstreams: [`other=${upstream.url}`], port: 0, drainSeconds: 0, log() {} });
  onTestFinished(agent.stop);
  return { upstream, agent };
}

export async function startLinked(script, { file = linkedFile(), ...options } = {}) {
  const [mac, gateway] = await Promise.all([startMac(script), startGateway(file, options)]);
  const link = linkTo(gateway, mac.agent.url);
  await link.ready;
  return { ...mac, gateway, link };
}

export const textOf = (answer) =>
  answer.body?.choices?.[0].message.content ??
  answer.events.map((event) => event.choices?.[0]?.delta?.content ?? "").join("");

export const inSession = (id) => ({ headers: { "x-session-id": id } });
