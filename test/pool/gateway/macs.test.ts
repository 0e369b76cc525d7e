import { expect, test } from "vitest";
import { PRESSURE_HEADER } from "../../../src/shared/agent-protocol.ts";
import { user } from "../../support/gateway.ts";
import { json, say, stall } from "../../support/upstream.ts";
import { eventually, startRig, story } from "../support/rig.ts";

const LONG = { messages: [user("Many different words follow here. ".repeat(400))] };
const TOOLS = { tools: [{ type: "function", function: { name: "look", parameters: { type: "object" } } }] };

test("sustained pressure sends complex requests to the cloud, and probes notice its end", async () => {
  let headers = { [PRESSURE_HEADER]: "critical" };
  const rig = await startRig(
    { mac: { type: "agent", answer: (response) => say("Hi", { headers })(response) } },
    {
      reliability: { memory_pressure: { sustained_seconds: 0.3, complex_prompt_tokens: 500 } },
      models: (response) => json({ data: [{ id: "mac" }] }, 200, headers)(response),
    },
  );
  const route = async (...request) => {
    const { header } = await rig.ask("mac", ...request);
    return [header("tier"), header("escalation-reason"), header("memory-pressure")];
  };
  await eventually(() => route(TOOLS)).toEqual(["cloud", "memory_pressure", "critical"]);
  expect(await route(LONG)).toEqual(["cloud", "memory_pressure", "critical"]);
  expect(await route()).toEqual(["mac", null, "critical"]);
  const { key } = await rig.newKey({ local_only: true });
  expect(await route(TOOLS, { key })).toEqual(["mac", null, "critical"]);

  headers = {};
  await eventually(() => route(TOOLS)).toEqual(["mac", null, null]);
  const levels = (await rig.events("type=memory_pressure")).map(({ data }) => data.level);
  expect(new Set(levels)).toEqual(new Set(["critical", "normal"]));
});

test("the context length that a Mac reports routes even the first request", async () => {
  const rig = await startRig(
    { mac: { type: "agent", answer: say("Hi") } },
    { models: json({ data: [{ id: "mac", context_length: 1024 }] }) },
  );
  const long = await rig.ask("mac", LONG);
  expect([long.header("tier"), long.header("escalation-reason"), rig.calls("mac")]).toEqual([
    "cloud",
    "context_overflow",
    0,
  ]);
  expect((await rig.askAlone("mac", LONG)).body.error.code).toBe("context_length_exceeded");
  expect((await rig.ask("mac", { max_tokens: 5000 })).header("tier")).toBe("mac");
  expect(rig.upstream.callsTo("mac")[0].body.max_tokens).toBeLessThan(1024);
});

test.each([
  ["swallows requests", stall()],
  ["answers 530", (response) => response.writeHead(530).end("error code: 1033")],
])("while a sleeping Mac's tunnel %s, only the first request tries it", async (_, asleep) => {
  let awake = false;
  const whenAwake = (answer) => (response) => (awake ? answer : asleep)(response);
  const mac = { type: "agent", answer: whenAwake(say("Hi")) };
  const rig = await startRig(
    { known: { ...mac, target: { context_tokens: 8192 } }, unknown: mac },
    { reliability: { circuit_breaker: { health_probe_seconds: 0.3 } }, models: whenAwake(json({ data: [] })) },
  );
  await Promise.all(
    ["known", "unknown"].map(async (name) => {
      expect(story(await rig.ask(name))).toEqual([`${name} failed`, "cloud success"]);
      expect(story(await rig.ask(name))).toEqual([`${name} preempted_open`, "cloud success"]);
    }),
  );
  expect((await rig.status()).macs.map(({ state }) => state)).toEqual(["offline", "offline"]);
  awake = true;
  for (const name of ["known", "unknown"])
    await eventually(async () => (await rig.ask(name)).header("tier")).toBe(name);
});
