// What the front Worker does about browsers, and about Cloudflare's limits.
import Anthropic from "@anthropic-ai/sdk";
import { expect, test } from "vitest";
import { ADMIN_KEY, API_KEY, clockAt, startGateway, tiersOn, user } from "../support/gateway.ts";
import { say, startUpstream } from "../support/upstream.ts";
import { inSession, sayAndHang, WAIT } from "./support.ts";

async function start(script, addition) {
  const upstream = await startUpstream(script);
  return { upstream, gateway: await startGateway(tiersOn(upstream), { addition }) };
}

test("a web page may call /v1, and nothing else", async () => {
  const { gateway } = await start({ fast: say("Hello.") });
  const headers = { origin: "https://page.example" };
  const allowed = (answer) => answer.headers.get("access-control-allow-origin");
  const asked = {
    ...headers,
    "access-control-request-method": "POST",
    "access-control-request-headers": "authorization,x-any",
  };
  const preflight = (path) => gateway.send("OPTIONS", path, undefined, { key: null, headers: asked });

  const answer = await preflight("/v1/messages");
  expect([answer.status, allowed(answer)]).toEqual([204, "*"]);
  expect(answer.headers.get("access-control-allow-headers")).toBe("authorization,x-any");
  for (const stream of [false, true]) {
    const reply = await gateway.chat({ stream }, { headers });
    expect([reply.status, allowed(reply)]).toEqual([200, "*"]);
    expect(reply.headers.get("access-control-expose-headers").split(", ")).toEqual(
      expect.arrayContaining(["x-mlx-stack-tier", "x-request-id"]),
    );
  }
  const others = [
    await gateway.chat({}, { headers, key: "wrong" }),
    await gateway.chat({ messages: 1 }, { headers }),
    await gateway.send("GET", "/v1/nothing", undefined, { headers }),
    await gateway.send("GET", "/v1/models", undefined, { headers }),
  ];
  expect(others.map((other) => `${other.status} ${allowed(other)}`)).toEqual(["401 *", "400 *", "404 *", "200 *"]);

  expect(allowed(await gateway.chat())).toBeNull();
  for (const path of ["/admin/status", "/metrics", "/link"]) {
    expect(allowed(await preflight(path))).toBeNull();
    expect(allowed(await gateway.send("GET", path, undefined, { headers, key: ADMIN_KEY }))).toBeNull();
  }
});

test("a spent free allowance is named, with the time that it resets", async () => {
  const spent = `Session.prototype.fetch = () => { throw new Error("Exceeded allowed duration in Durable Objects free tier."); };`;
  const { gateway } = await start({ fast: say("Hello.") }, spent + clockAt(Date.parse("2031-12-31T17:00:00Z")));
  const { status, headers, body } = await gateway.chat();
  expect([status, body.error.code, headers.get("x-should-retry")]).toEqual([503, "free_allowance_spent", "false"]);
  expect(body.error.message).toMatch(/\(duration\)\. It resets at 00:00 UTC on 2032-01-01/);
  await expect.poll(() => gateway.logs.join(), WAIT).toContain('"allowance":"duration"');
});

/** With this, `POST /admin/reset-object` resets the object of the session "one", as a runtime update would. */
const RESETTABLE = `
  Session.prototype.crash = function () { this.ctx.abort(); };
  { const front = index_default.fetch;
    index_default.fetch = (request, env, ctx) => request.url.endsWith("/admin/reset-object")
      ? env.SESSION.getByName("owner=one").crash().catch(() => new Response())
      : front(request, env, ctx);
  }
`;

test("a stream whose object is reset ends with an error event in the client's API", async () => {
  const { gateway } = await start(
    { fast: sayAndHang("This sentence reaches the client before the reset. ") },
    RESETTABLE,
  );
  const anthropic = new Anthropic({ baseURL: gateway.url, apiKey: API_KEY, maxRetries: 0 });
  const request = { model: "auto", stream: true };
  const messages = [user("Hello")];
  for (const open of [
    () => gateway.openai.chat.completions.create({ ...request, messages }, inSession("one")),
    () => gateway.openai.responses.create({ ...request, input: "Hello" }, inSession("one")),
    () => anthropic.messages.create({ ...request, messages, max_tokens: 99 }, inSession("one")),
  ]) {
    const stream = await open();
    const read = async () => {
      for await (const event of stream) {
        if (JSON.stringify(event).includes("This sentence")) await gateway.admin("POST", "/admin/reset-object");
      }
    };
    await expect(read()).rejects.toThrow("the gateway was restarted during this reply");
  }
});

test("large bodies are refused while others fill the memory, and never after those have ended", async () => {
  const { gateway, upstream } = await start(
    { fast: [sayAndHang("A long answer starts here. "), say("Read.")] },
    RESETTABLE,
  );
  const large = { model: "auto", messages: [user("Read this.")], metadata: { padding: "x".repeat(13 * 2 ** 20) } };
  const send = (options, stream) => gateway.send("POST", "/v1/chat/completions", { ...large, stream }, options);
  const first = await send(inSession("one"), true);

  // Without a session header the front Worker reads the body, and with one the Session does.
  for (const options of [{}, inSession("two")]) {
    const refused = await send(options);
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "5"]);
    expect((await refused.json()).error.code).toBe("gateway_memory_full");
  }
  expect((await gateway.chat()).status).toBe(200);

  await gateway.admin("POST", "/admin/reset-object");
  await first.text();
  expect((await gateway.chat({ ...large, messages: 1 }, inSession("one"))).status).toBe(400);
  expect((await gateway.chat(large)).status).toBe(200);
  await expect.poll(async () => (await gateway.chat(large)).status, WAIT).toBe(200);
  expect(upstream.calls).toHaveLength(4);
});
