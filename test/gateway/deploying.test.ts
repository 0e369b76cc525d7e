// After a deploy, a busy object can run on with its old configuration while the other has the new one.
import { expect, test } from "vitest";
import { say } from "../support/upstream.ts";
import { setUp, story, WAIT } from "./support.ts";

/** Gives the Ledger's first `instances` lives another configuration than the Session's, and counts its lives. */
const outOfStepFor = (instances) => `
{
  const lives = new Set();
  const { admit, fetch } = Ledger.prototype;
  Ledger.prototype.admit = function (request, id) {
    return admit.call(this, request, lives.add(this).size <= ${instances} ? "another" : id);
  };
  Ledger.prototype.fetch = function (request) {
    return request.url.endsWith("/lives") ? Response.json(lives.size) : fetch.call(this, request);
  };
}`;

const start = (instances) =>
  setUp({ fast: say("Home"), cloud: say("Away") }, {}, { addition: outOfStepFor(instances) });

test("a Ledger with an old configuration restarts, and meanwhile the work stays at home", async () => {
  const { gateway } = await start(1);
  expect(story(await gateway.chat())).toEqual(["fast success"]);
  await expect.poll(async () => (await gateway.chat({ model: "cloud" })).status, WAIT).toBe(200);
});

test("while the two differ no cloud call is made, and the Ledger restarts only once", async () => {
  const { gateway, upstream } = await start(Infinity);
  for (const _ of [1, 2, 3]) {
    expect([(await gateway.chat()).header("tier"), (await gateway.chat({ model: "cloud" })).status]).toEqual([
      "fast",
      503,
    ]);
  }
  expect([upstream.callsTo("cloud"), (await gateway.admin("GET", "/admin/lives")).body]).toEqual([[], 2]);
});
