import { expect, test } from "vitest";
import { INSTRUMENTS, INSTRUMENTS_PATH } from "../../bench/support/instruments.ts";
import { fail, say } from "../support/upstream.ts";
import { setUp, story, WAIT } from "./support.ts";

const start = (script) => setUp(script, {}, { addition: INSTRUMENTS });

test("a healthy turn calls the Ledger once before its upstream call, and once after", async () => {
  const { gateway, upstream } = await start({ fast: say("ok") });
  const ledgerCalls = async () => (await gateway.admin("GET", INSTRUMENTS_PATH)).body.ledgerCalls;
  upstream.script.fast = async (response) => say(`${await ledgerCalls()}`)(response);
  expect((await gateway.chat()).body.choices[0].message.content).toBe("1");
  await expect.poll(ledgerCalls, WAIT).toBe(2);
});

test("without the Ledger, local tiers serve keys that were recently verified, and the cloud is refused", async () => {
  const { gateway, upstream } = await start({ fast: [say("ok"), say("ok"), fail(404)], cloud: say("paid") });
  const newKey = async () => (await gateway.admin("POST", "/admin/keys", { name: "agent" })).body.key;
  const [known, unseen] = [await newKey(), await newKey()];
  await gateway.chat({}, { key: known });
  await gateway.admin("GET", `${INSTRUMENTS_PATH}?ledger=down`);

  expect(story(await gateway.chat({}, { key: known }))).toEqual(["fast success"]);
  expect((await gateway.chat({}, { key: unseen })).body.error.code).toBe("ledger_unreachable");
  const refused = await gateway.chat();
  expect([refused.status, ...story(refused)]).toEqual([
    503,
    "fast failed model_unavailable",
    "cloud preempted_limited server_error",
  ]);
  expect(upstream.callsTo("cloud")).toEqual([]);

  await gateway.admin("GET", `${INSTRUMENTS_PATH}?ledger=up`);
  expect((await gateway.chat()).header("tier")).toBe("cloud");
});
