import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { startAgent } from "../../local-agent/index.ts";
import { AGENT_SECRET, linkTo, startGateway } from "../support/gateway.ts";
import { chunk, sse, startUpstream } from "../support/upstream.ts";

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

export const WAIT = { timeout: 30_000, interval: 20 };

/** Says `text`, and then neither goes on nor ends. */
export const sayAndHang = (text) => sse([chunk({ content: text })], { end: false });

/** Loopback TCP between the Mac and the gateway, with a network's faults. */
export async function startNetwork(gateway) {
  const sockets = new Set();
  const server = createServer((mac) => {
    sockets.add(mac.on("error", () => {}));
    mac.once("data", (start) => {
      if (network.dropsSessionDials && String(start).includes("session=")) return;
      const far = connect(Number(new URL(gateway.url).port), "127.0.0.1");
      sockets.add(far.on("error", () => {}));
      far.write(start);
      mac.pipe(far).pipe(mac);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const network = {
    url: `http://127.0.0.1:${server.address().port}`,
    dropsSessionDials: false,
    /** The open connections stay open and carry nothing. */
    goDeaf() {
      for (const socket of sockets) socket.unpipe();
    },
    cut() {
      for (const socket of sockets) socket.destroy();
    },
  };
  onTestFinished(() => {
    server.close();
    network.cut();
  });
  return network;
}
