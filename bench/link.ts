// The link beside a tunnel. A plain loopback connection to the agent stands in for the tunnel, which flatters it.
import { setTimeout as sleep } from "node:timers/promises";
import { startAgent } from "../local-agent/index.ts";
import { type AgentLink, startLink } from "../local-agent/link/index.ts";
import { startOllama } from "../test/stand-ins/index.ts";
import { type Contender, drive, median } from "./drive.ts";
import { LAST_WORD, loadOf, word } from "./loads.ts";
import { type Counts, INSTRUMENTS, INSTRUMENTS_PATH, OBJECT_TIME } from "./support/instruments.ts";
import { admin, KEYS } from "./support/loopback.ts";
import { print, type Rig, withGateway } from "./support/rig.ts";
import { sum } from "./support/sum.ts";

const MOST_ADDED_MS = 50;
const MOST_OBJECT_TIME = 1.1;
const MOST_FRAMES_A_SECOND = 5;
/** A call's acknowledgement, its headers, its first token and its end are sent at once. */
const FRAMES_AT_ONCE = 4;
const ROUNDS = 31;
const SLOW_TURNS = 3;

const SHORT_STREAM = loadOf("", 1, { reply: "text 50", stream: true });
const SLOW_REPLY = Array.from({ length: 50 }, (_, n) => word(n)).join("") + LAST_WORD;

type Work = (tunnel: Contender, linked: Contender, link: AgentLink) => Promise<void>;

export async function link(rig: Rig): Promise<void> {
  await bothWays(rig, `${rig.upstream.origin}/v1`, "", firstToken);
  const ollama = await startOllama({ models: [{ id: "bench", loadSeconds: 0 }], script: () => SLOW_REPLY });
  await bothWays(rig, ollama.url, INSTRUMENTS + OBJECT_TIME, costs).finally(ollama.stop);
}

/** Two gateways in front of one agent. */
async function bothWays(rig: Rig, upstream: string, addition: string, work: Work): Promise<void> {
  const shared = { secrets: [KEYS.HEARTHGATE_AGENT_SECRET], log() {} };
  const agent = await startAgent({ ...shared, port: 0, upstreams: [upstream] });
  const options = (mac: object) => ({
    addition,
    file: {
      providers: { mac: { type: "agent" as const, ...mac } },
      tiers: { bench: { provider: "mac", model: "bench" } },
    },
  });
  await withGateway(rig, options({ base_url: `${agent.url}/v1` }), (tunnel) =>
    withGateway(rig, options({ link: true }), async (linked) => {
      const line = startLink({ ...shared, gateway: linked.origin, agentUrl: agent.url });
      await line.ready.then(() => work(tunnel, linked, line)).finally(line.stop);
    }),
  ).finally(agent.stop);
}

async function firstToken(tunnel: Contender, linked: Contender): Promise<void> {
  for (const [name, sessionOf] of [
    ["on a session's first turn, which dials", (round: number) => `new-${round}`],
    ["on its later turns", () => "kept"],
  ] as const) {
    const times = new Map([tunnel, linked].map((gateway) => [gateway, [] as number[]]));
    for (let round = 0; round < ROUNDS; round++) {
      for (const [gateway, list] of times) {
        const headers = { ...gateway.headers, "x-session-id": sessionOf(round) };
        list.push((await drive({ ...gateway, headers }, SHORT_STREAM)).firstByteMs);
      }
    }
    const [direct = 0, overLink = 0] = [...times.values()].map(median);
    const figure = `${direct.toFixed(1)}, ${overLink.toFixed(1)} ms (${(overLink - direct).toFixed(1)} added)`;
    print(`first token ${name}: tunnel, link`, figure, overLink - direct <= MOST_ADDED_MS);
  }
}

async function costs(tunnel: Contender, linked: Contender, { counts }: AgentLink): Promise<void> {
  async function turnsOn(gateway: Contender) {
    const before = await admin<Counts>(gateway.origin, INSTRUMENTS_PATH);
    const { msPerRequest } = await drive(gateway, { ...SHORT_STREAM, requests: SLOW_TURNS });
    await sleep(100);
    const after = await admin<Counts>(gateway.origin, INSTRUMENTS_PATH);
    const each = (...names: (keyof Counts)[]) => sum(names, (name) => after[name] - before[name]) / SLOW_TURNS;
    return {
      seconds: msPerRequest / 1000,
      awakeMs: each("awakeMs"),
      calls: each("sessionCalls", "ledgerCalls", "linkCalls"),
    };
  }
  const direct = await turnsOn(tunnel);
  const sentBefore = counts.framesSent;
  const overLink = await turnsOn(linked);
  const frames = (counts.framesSent - sentBefore) / SLOW_TURNS;
  const ratio = overLink.awakeMs / direct.awakeMs;
  print(
    `link: messages to objects in a turn of ${overLink.seconds.toFixed(1)} s`,
    frames.toFixed(1),
    frames <= overLink.seconds * MOST_FRAMES_A_SECOND + FRAMES_AT_ONCE,
  );
  print("object calls a turn: tunnel, link", `${direct.calls.toFixed(1)}, ${overLink.calls.toFixed(1)}`);
  print(
    "object time a turn: tunnel, link",
    `${direct.awakeMs.toFixed(0)}, ${overLink.awakeMs.toFixed(0)} ms (×${ratio.toFixed(2)})`,
    ratio <= MOST_OBJECT_TIME,
  );
}
