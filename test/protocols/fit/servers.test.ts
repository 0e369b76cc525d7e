// The real bundle against stand-ins for the model servers.
import { expect, onTestFinished, test } from "vitest";
import { withHelpers } from "../../operate/support.ts";
import { STAND_INS } from "../../stand-ins/index.ts";
import { startGateway } from "../../support/gateway.ts";
import { callTool, fail } from "../../support/upstream.ts";
import { tool } from "../support/fitting.ts";
import { startStage } from "../support/stage.ts";

const ADDRESS = { type: "object", properties: { postcode: { type: "string", pattern: "\\d" } } };
const TOOLS = [
  tool({ type: "object" }, "wait"),
  tool({ type: "object", properties: { to: { $ref: "#/$defs/Address" } }, $defs: { Address: ADDRESS } }, "ship"),
];
const CALL = { name: "ship", arguments: { to: { postcode: "4012" } } };

test("every server answers an awkward request, and refuses it only until the gateway has learnt", async () => {
  const script = ({ tools }) => (JSON.stringify(tools).includes("postcode") ? { calls: [CALL] } : "Where to?");
  const servers = await Promise.all(
    Object.values(STAND_INS).map((start) =>
      start({ models: [{ id: "small", thinking: false }], speedUp: Infinity, script }),
    ),
  );
  for (const { stop } of servers) onTestFinished(stop);
  const gateway = withHelpers(
    await startGateway({
      providers: Object.fromEntries(servers.map(({ url }, n) => [`at${n}`, { type: "openai", base_url: url }])),
      tiers: Object.fromEntries(servers.map((_, n) => [`on${n}`, { provider: `at${n}`, model: "small" }])),
      reliability: { escalation: { enabled: false } },
    }),
  );
  const awkward = {
    tools: TOOLS,
    tool_choice: { type: "function", function: { name: "ship" } },
    reasoning_effort: "high",
    top_k: -1,
  };
  for (const [n, { books }] of servers.entries()) {
    const ask = async () => {
      const { body } = await gateway.chat({ model: `on${n}`, ...awkward });
      expect(body.choices?.[0].message.tool_calls[0].function.name, JSON.stringify(body)).toBe("ship");
      return books.refusals.length;
    };
    const refusals = await ask();
    // What a request has taught is stored after its response.
    await gateway.reported(2 * n + 1);
    expect(await ask()).toBe(refusals);
  }
});

test("a refusal in unknown words gets one more try, which is remembered, and the client's schema still counts", async () => {
  const stage = await startStage();
  const picky = (args) => (response, call) =>
    (call.text.includes('"pattern"') ? fail(400, "Ongeldig verzoek") : callTool("ship", args))(response, call);
  const outcomes = async () =>
    (await stage.chat({ tools: TOOLS })).body.hearthgate.attempts.map(({ outcome }) => outcome);
  stage.play({ fast: picky(CALL.arguments) });
  expect(await outcomes()).toEqual(["failed", "success"]);
  await stage.reported(1);
  stage.play({ fast: [picky({ to: { postcode: "none" } }), picky(CALL.arguments)] });
  expect(await outcomes()).toEqual(["rejected", "success"]);
});
