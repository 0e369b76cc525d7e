// The real bundle against stand-ins for the model servers. It is not told which server each one is.
import { expect, onTestFinished, test } from "vitest";
import { withHelpers } from "../../operate/support.ts";
import { STAND_INS } from "../../stand-ins/index.ts";
import { startGateway } from "../../support/gateway.ts";
import { tool } from "../support/fitting.ts";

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
  expect(servers.flatMap(({ books }) => books.refusals).length).toBeGreaterThan(1);
});
