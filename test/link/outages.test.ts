import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { BUILT_CLI, NODE_COMPILE_CACHE } from "../support/built.ts";
import { AGENT_SECRET, linkTo, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { say, startUpstream } from "../support/upstream.ts";
import { inSession, linkedFile, sayAndHang, startLinked, startMac, startNetwork, textOf, WAIT } from "./support.ts";

/** `hearthgate agent --gateway`, as a process of its own. Resolves once it has linked. */
async function runAgent(gateway, upstream) {
  const flags = ["--gateway", gateway.url, "--port", "0", "--upstream", `other=${upstream.url}`];
  const env = { PATH: process.env.PATH, NODE_COMPILE_CACHE, HEARTHGATE_AGENT_SECRET: AGENT_SECRET };
  const child = spawn(process.execPath, [BUILT_CLI, "agent", ...flags], { cwd: scratchFolder(), env });
  onTestFinished(() => child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  await expect.poll(() => output, WAIT).toContain("Linked to");
  return child;
}

const macState = async (gateway) => {
  const { events } = (await gateway.admin("GET", "/admin/events?type=mac")).body;
  return events.toSorted((a, b) => a.id - b.id).at(-1)?.data.state ?? "online";
};

test("with the agent absent, killed, frozen and restarted, each turn is answered once", async () => {
  const upstream = await startUpstream({ small: say("From the Mac."), cloud: say("From the cloud.") });
  const gateway = await startGateway(linkedFile(upstream));
  // A new session each time, except where the kept line matters: a session stays on the tier that last served it.
  const ask = (session = crypto.randomUUID()) => gateway.chat({}, inSession(session));
  const untilOnline = () => expect.poll(() => macState(gateway), WAIT).toBe("online");

  const absent = await ask();
  expect(textOf(absent)).toBe("From the cloud.");
  expect(absent.body.hearthgate.attempts[0].reason).toContain("link is down");

  let agent = await runAgent(gateway, upstream);
  await untilOnline();
  expect(textOf(await ask())).toBe("From the Mac.");

  upstream.script.small = sayAndHang("Half a rep");
  const interrupted = ask();
  await expect.poll(() => upstream.callsTo("small").length, WAIT).toBe(2);
  agent.kill("SIGKILL");
  expect(textOf(await interrupted)).toBe("From the cloud.");

  upstream.script.small = say("From the Mac.");
  agent = await runAgent(gateway, upstream);
  await untilOnline();
  expect(textOf(await ask("kept"))).toBe("From the Mac.");

  agent.kill("SIGSTOP");
  expect(textOf(await ask("kept"))).toBe("From the cloud.");
  expect(await macState(gateway)).toBe("offline");
  agent.kill("SIGCONT");
  await untilOnline();
  expect(textOf(await ask())).toBe("From the Mac.");
  expect(upstream.callsTo("cloud")).toHaveLength(3);

  const { promise: released, resolve: release } = Promise.withResolvers();
  const started = upstream.callsTo("small").length;
  upstream.script.small = (response) => released.then(() => say("Finished.")(response));
  const last = ask();
  await expect.poll(() => upstream.callsTo("small").length, WAIT).toBe(started + 1);
  const exited = once(agent, "exit");
  agent.kill("SIGTERM");
  await once(agent.stdout, "data");
  release();
  expect(textOf(await last)).toBe("Finished.");
  expect(await exited).toEqual([0, null]);
});

test("when the gateway restarts, the agent stops its generation and links again", async () => {
  const { gateway, link, upstream } = await startLinked({ small: [sayAndHang("Working"), say("Again.")] });
  const lost = gateway.chat().catch(() => {});
  await expect.poll(() => upstream.calls.length, WAIT).toBe(1);
  await gateway.stop();
  await lost;
  await expect.poll(() => upstream.calls[0].hungUp, WAIT).toBe(true);

  const restarted = await startGateway(linkedFile(), { port: Number(new URL(gateway.url).port) });
  await expect.poll(link.state, WAIT).toEqual({ linked: true, lines: 0, calls: 0 });
  expect(textOf(await restarted.chat())).toBe("Again.");
});

test("a line that is deaf, or cannot be dialled, does not cost the turn", async () => {
  const [{ agent, upstream }, gateway] = await Promise.all([
    startMac({ small: say("Hello.") }),
    startGateway(linkedFile()),
  ]);
  const network = await startNetwork(gateway);
  await linkTo(network, agent.url).ready;
  await gateway.chat({}, inSession("one"));

  // The Mac has moved to another network, and the gateway still holds its old sockets.
  network.goDeaf();
  network.dropsSessionDials = true;
  await linkTo(network, agent.url).ready;
  const answers = await Promise.all(["one", "two"].map((session) => gateway.chat({}, inSession(session))));
  expect(answers.map((answer) => [textOf(answer), answer.header("retries")])).toEqual([
    ["Hello.", "0"],
    ["Hello.", "0"],
  ]);
  expect(upstream.calls).toHaveLength(3);
});

test.for([
  ["a session's line", false],
  ["the main socket", true],
])("a stream on %s that breaks ends in an error", async ([, dropsSessionDials]) => {
  const script = { small: sayAndHang("This sentence reaches the client, and then the network fails. ") };
  const [{ agent, upstream }, gateway] = await Promise.all([startMac(script), startGateway(linkedFile())]);
  const network = Object.assign(await startNetwork(gateway), { dropsSessionDials });
  await linkTo(network, agent.url).ready;
  const stream = await gateway.openai.chat.completions.create({
    model: "auto",
    messages: [{ role: "user", content: "Hi" }],
    stream: true,
  });
  const read = async () => {
    for await (const event of stream) if (event.choices[0]?.delta.content) network.cut();
  };
  await expect(read()).rejects.toThrow("connection was lost");
  await expect.poll(() => upstream.calls[0].hungUp, WAIT).toBe(true);
});
