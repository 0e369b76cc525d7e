import { expect, test } from "vitest";
import { callTool, fail, json, say } from "../support/upstream.ts";
import { setUp, story, tools } from "./support.ts";

const [good, bad] = [callTool("read", { path: "a" }), callTool("read", {})];

test.each([
  ["stays busy", json({ error: { code: 503, message: "Loading model" } }, 503), "deferred_backpressure rate_limited"],
  ["fails", fail(500), "failed server_error"],
])("a turn whose sticky tier %s asks the tier that it passed over before it pays", async (_, reply, ending) => {
  const { gateway, upstream } = await setUp(
    { fast: [bad, good], standard: [good, reply], cloud: say("Paid") },
    { reliability: { tool_validation: { max_retries: 0 }, retry: { max_retries: 0 } } },
  );
  const turn = () => gateway.chat({ tools }, { headers: { "x-session-id": "a", "x-mlx-stack-max-wait": "0" } });
  expect((await turn()).header("tier")).toBe("standard");
  expect(story(await turn())).toEqual([`standard ${ending}`, "fast success"]);
  expect(story(await turn())).toEqual(["fast success"]);
  expect(upstream.calls).toHaveLength(5);
});
