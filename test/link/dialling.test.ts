import { once } from "node:events";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { linkAddress } from "../../local-agent/link/address.ts";
import { LINK_VERSION, LINK_VERSION_HEADER } from "../../src/link/protocol.ts";
import { AGENT_SECRET, API_KEY, linkTo, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fail, say, startUpstream } from "../support/upstream.ts";
import { inSession, linkedFile, startLinked, startMac, textOf, WAIT } from "./support.ts";

async function refusal(gateway, query, headers) {
  const socket = new WebSocket(`${gateway.url}/link${query}`, {
    headers: {
      authorization: `Bearer ${AGENT_SECRET}`,
      [LINK_VERSION_HEADER]: LINK_VERSION,
      "user-agent": "hearthgate/9.1.0",
      ...headers,
    },
  });
  const [, response] = await once(socket, "unexpected-response");
  return `${response.statusCode} ${JSON.parse(Buffer.concat(await response.toArray())).error.message}`;
}

test("a refused dial says what to do, and creates no object", async () => {
  const gateway = await startGateway(linkedFile(), { dataDir: scratchFolder() });
  const objects = (type) => gateway.miniflare.listDurableObjectIds(type);
  for (const [query, headers, expected] of [
    ["", { authorization: "Bearer wrong" }, /^401 .*HEARTHGATE_AGENT_SECRET/],
    ["", { authorization: "" }, /^401/],
    ["", { authorization: `Bearer ${API_KEY}` }, /^401/],
    [`?session=${"a".repeat(64)}`, { authorization: "Bearer wrong" }, /^401/],
    ["?provider=other", { authorization: "Bearer wrong" }, /^401/],
    ["?provider=other", {}, /^400 .*--provider, one of: mac/],
    ["?session=nonsense", {}, /^400 There is no such session/],
    ["", { host: "gateway.example" }, /^400 The link needs https/],
    ["", { [LINK_VERSION_HEADER]: LINK_VERSION + 1 }, /^400 .*the Mac \(9\.1\.0\).*`hearthgate deploy`/],
    ["", { [LINK_VERSION_HEADER]: LINK_VERSION - 1 }, /^400 .*Upgrade Hearthgate on the Mac/],
  ]) {
    expect(await refusal(gateway, query, headers)).toMatch(expected);
  }
  expect([...(await objects("Link")), ...(await objects("Session"))]).toEqual([]);
  await linkTo(gateway, "http://127.0.0.1:1").ready;
  expect(await objects("Link")).toHaveLength(1);
});

test("a provider with its own key takes no other secret", async () => {
  const file = linkedFile();
  file.providers.mac.keys = [{ key_env: "MINI_SECRET" }];
  const gateway = await startGateway(file, { secrets: { MINI_SECRET: "mini-secret" } });
  expect(await refusal(gateway, "")).toMatch(/^401/);
  const { agent } = await startMac({ small: say("Hello.") }, ["mini-secret"]);
  await linkTo(gateway, agent.url, { secrets: ["mini-secret"] }).ready;
  expect(textOf(await gateway.chat())).toBe("Hello.");
});

test("an agent with a new secret links with the previous one until the gateway has it", async () => {
  const secrets = ["new-secret", AGENT_SECRET];
  const [{ agent }, gateway] = await Promise.all([
    startMac({ small: say("Hello.") }, secrets),
    startGateway(linkedFile()),
  ]);
  const link = linkTo(gateway, agent.url, { secrets });
  await link.ready;
  expect(link.logs).toEqual([`Linked to ${gateway.url} with the previous secret.`]);
  expect(textOf(await gateway.chat())).toBe("Hello.");
});

// A deploy changes `env` under sockets that stay open. Miniflare cannot do that, so this does.
const ROTATION = `
  let rotated;
  const withSecret = (env) => (rotated ? { ...env, HEARTHGATE_AGENT_SECRET: rotated } : env);
  Link = class extends Link { constructor(ctx, env) { super(ctx, withSecret(env)); } };
  Session = class extends Session { constructor(ctx, env) { super(ctx, withSecret(env)); } };
  { const front = index_default.fetch;
    index_default.fetch = (request, env, ctx) => {
      rotated ??= request.headers.get("rotate-to");
      return front(request, withSecret(env), ctx);
    };
  }
`;

test("a rotated secret ends the sockets that hibernated through the deploy", async () => {
  const { gateway, link, upstream } = await startLinked({ small: say("Hello.") }, { addition: ROTATION });
  expect((await gateway.chat({}, inSession("one"))).status).toBe(200);
  await gateway.send("GET", "/healthz", undefined, { headers: { "rotate-to": "new-secret" } });
  for (const [type, name] of [
    ["Session", "owner=one"],
    ["Link", "mac"],
  ]) {
    await gateway.miniflare.unsafeEvictDurableObject("hearthgate", type, { name, webSockets: "hibernate" });
  }
  expect(link.state()).toMatchObject({ linked: true, lines: 1 });

  expect((await gateway.chat({}, inSession("one"))).status).toBe(503);
  expect(upstream.calls).toHaveLength(1);
  await expect.poll(() => link.logs.at(-1), WAIT).toContain("refused the secret");
  expect(link.logs[1]).toContain("secret has changed");
  expect(link.state()).toEqual({ linked: false, lines: 0, calls: 0 });
});

test("the newest agent takes the link, and the other is told why", async () => {
  const { gateway, link } = await startLinked({ small: say("Old.") });
  await gateway.chat({}, inSession("one"));
  const { agent } = await startMac({ small: say("New.") });
  await linkTo(gateway, agent.url).ready;
  await expect.poll(link.state, WAIT).toEqual({ linked: false, lines: 0, calls: 0 });
  expect(link.logs.at(-1)).toContain("Another agent has linked");
  expect(textOf(await gateway.chat({}, inSession("one")))).toBe("New.");
});

test("a gateway from before the link is named as such", async () => {
  const old = await startUpstream({}, { models: fail(404, "There is no such route.") });
  const link = linkTo(old, "http://127.0.0.1:1");
  await expect.poll(() => link.logs[0], WAIT).toContain("older release, run `hearthgate deploy`");
});

test("the gateway's address is https, or on this machine", () => {
  expect(linkAddress("https://gate.example/v1", "a&b").href).toBe("https://gate.example/link?provider=a%26b");
  expect(linkAddress("http://localhost:8787").href).toBe("http://localhost:8787/link");
  for (const address of ["http://gate.example", "http://127.0.0.1.gate.example"]) {
    expect(() => linkAddress(address)).toThrow("Use https://");
  }
  for (const address of ["", "gate.example", "localhost:8787", "https://", "https://me:secret@gate.example"]) {
    expect(() => linkAddress(address)).toThrow("must be a URL");
  }
});
