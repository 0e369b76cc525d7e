// The other tests rely on this: a workerd that is lent again shows nothing of the test before.
import { expect, test } from "vitest";
import { WORKER_NAME } from "../../cli/worker.ts";
import { startGateway, tiersOn } from "../support/gateway.ts";
import { say, startUpstream } from "../support/upstream.ts";

test("a lent workerd keeps no configuration, secret, object or module state", async () => {
  const upstream = await startUpstream({ first: say("One"), second: say("Two") });
  const ends = [];
  const options = { secrets: { HEARTHGATE_API_KEY: "first-key" }, onEnd: (end) => ends.push(end) };
  const first = await startGateway(tiersOn(upstream, ["first"]), options);
  const { key } = (await first.admin("POST", "/admin/keys", { name: "Laptop" })).body;
  // The front Worker remembers its verdict on a client key in a module.
  const statuses = (gateway) =>
    Promise.all(
      [key, "first-key"].map(async (key) => (await gateway.send("GET", "/v1/models", undefined, { key })).status),
    );
  expect(await statuses(first)).toEqual([200, 200]);
  // workerd does this by itself to an object that has been idle for ten seconds.
  await first.miniflare.unsafeEvictDurableObject(WORKER_NAME, "Ledger", { name: "ledger" });
  for (const end of ends.toReversed()) await end();

  const second = await startGateway(tiersOn(upstream, ["second"]));
  expect(second.url).toBe(first.url);
  expect(await statuses(second)).toEqual([401, 401]);
  expect((await second.admin("GET", "/admin/keys")).body.keys).toEqual([]);
  expect((await second.chat()).header("tier")).toBe("second");
  expect(second.logs.join()).not.toContain("Laptop");
});
