import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { startGateway } from "../support/gateway.ts";
import { fail, json, say, stall, startUpstream } from "../support/upstream.ts";
import { eventually, NO_RETRIES, PRICE, withHelpers } from "./support.ts";

/** The receiver is a scripted server too. A webhook's body names no model, which makes that `undefined`. */
async function startHooked(answers, secret) {
  const receiver = await startUpstream({ undefined: answers });
  const asleep = (response) => response.writeHead(530).end("error code: 1033");
  const usage = { prompt_tokens: 1, completion_tokens: 1, cost: 11 };
  const upstream = await startUpstream({ mac: asleep, refusing: fail(401), paid: say("Hi", { usage }) });
  const base_url = upstream.url;
  const providers = {
    mac: { type: "agent", base_url },
    refusing: { base_url, keys: [{ label: "only", key_env: "PROVIDER_KEY" }] },
    paid: { base_url, cloud: true },
  };
  const file = {
    providers,
    tiers: Object.fromEntries(Object.keys(providers).map((name) => [name, { provider: name, model: name }])),
    reliability: NO_RETRIES,
    events: { webhook: { url: `${receiver.url}/hidden-path`, secret_env: "HOOK_SECRET" } },
  };
  file.tiers.paid.usd_per_million = PRICE;
  const secrets = { PROVIDER_KEY: "sk-scripted", HOOK_SECRET: secret };
  return { ...withHelpers(await startGateway(file, { secrets })), posts: receiver.calls };
}

function expectSigned({ headers, text }, key) {
  const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${text}`;
  expect(headers["webhook-signature"]).toBe(`v1,${createHmac("sha256", key).update(signed).digest("base64")}`);
  expect(Math.abs(headers["webhook-timestamp"] - Date.now() / 1000)).toBeLessThan(300);
}

test("the four alerts are posted once each, signed, as the events that the admin API shows", async () => {
  const key = Buffer.from("a key of twenty-four bytes");
  const gateway = await startHooked(json({}), `whsec_${key.toString("base64")}`);
  const statuses = [];
  for (let turn = 0; turn < 3; turn++) statuses.push((await gateway.chat()).status);
  expect(statuses).toEqual([200, 429, 429]);
  await gateway.reported(3);
  await eventually(() => gateway.posts.map(({ body }) => body.alert).sort()).toEqual([
    "budget_hit",
    "key_dead",
    "mac_offline",
    "pool_exhausted",
  ]);
  const events = await gateway.events();
  for (const post of gateway.posts) {
    expectSigned(post, key);
    expect(events).toContainEqual(post.body);
  }
});

test("a receiver that fails is tried again under the same id, and one that refuses leaves a warning", async () => {
  const gateway = await startHooked([fail(503), fail(410)], "plain secret");
  await gateway.chat({ model: "paid" });
  await gateway.chat({ model: "paid" });
  await eventually(() => gateway.events("type=warning")).toMatchObject([{ message: expect.stringContaining("410") }]);
  expect(gateway.posts.map(({ headers }) => headers["webhook-id"])).toEqual(
    Array(2).fill(`evt_${gateway.posts[0].body.id}`),
  );
  for (const post of gateway.posts) expectSigned(post, "plain secret");
  expect(gateway.logs.join("\n")).not.toContain("hidden-path");
});

test("a receiver that never answers holds up no request", async () => {
  const gateway = await startHooked(stall(), "plain secret");
  expect((await gateway.chat()).status).toBe(200);
  await eventually(() => gateway.posts.length).toBeGreaterThan(0);
  expect(await gateway.events("type=warning")).toEqual([]);
});
