import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/shared/limits.ts";
import { AGENT_SECRET, read } from "../support/gateway.ts";
import { fail, json, say, startUpstream } from "../support/upstream.ts";
import { agentOn, listOf, serverWith } from "./support/agent.ts";

describe("the secret", () => {
  test("a request without it reaches no model server", async () => {
    const upstream = await startUpstream({ m: say("Hi") });
    const agent = await agentOn([upstream]);
    for (const secret of ["", "wrong", `${AGENT_SECRET}x`, AGENT_SECRET.slice(0, -1)]) {
      for (const { status, body } of [await agent.chat("m", {}, { secret }), await agent.models({ secret })]) {
        expect([status, body.error.code]).toEqual([401, "agent_secret_refused"]);
      }
    }
    expect(upstream.calls).toEqual([]);
  });

  test("both the old and the new one work during a rotation", async () => {
    const agent = await agentOn([], { secrets: ["new", "old", undefined, ""] });
    const statuses = ["new", "old", "", "undefined"].map(async (secret) => (await agent.models({ secret })).status);
    expect(await Promise.all(statuses)).toEqual([200, 200, 401, 401]);
  });

  test("the agent does not start without one", async () => {
    await expect(agentOn([], { secrets: [undefined, " "] })).rejects.toThrow("HEARTHGATE_AGENT_SECRET");
  });

  test("it is never forwarded, and each server gets only its own key", async () => {
    const [keyed, open] = [await startUpstream({ a: say("A") }), await startUpstream({ b: say("B") })];
    const env = { [`HEARTHGATE_UPSTREAM_KEY_${new URL(keyed.url).port}`]: "own-key" };
    const agent = await agentOn([keyed, open], { env });
    const headers = { "cf-access-client-secret": "access", "x-api-key": AGENT_SECRET, cookie: "a=b" };
    for (const model of ["a", "b"]) await agent.chat(model, {}, { headers });

    const authorizations = ({ calls, probes }) => new Set([...calls, ...probes].map((c) => c.headers.authorization));
    expect(authorizations(keyed)).toEqual(new Set(["Bearer own-key"]));
    expect(authorizations(open)).toEqual(new Set([undefined]));
    expect(Object.keys(open.calls[0].headers).sort()).toEqual(["connection", "content-length", "content-type", "host"]);
  });
});

describe("what is forwarded", () => {
  test("only chat, embeddings and the model list", async () => {
    const upstream = await startUpstream({ m: json({ data: [{ embedding: [1] }] }) });
    const agent = await agentOn([upstream]);
    for (const route of [
      "POST /api/pull",
      "DELETE /api/delete",
      "POST /v1/completions",
      "POST /v1/models",
      "GET /v1/chat/completions",
      "GET /v1/models/m",
      "POST /v1/chat/completions/..%2f..%2fapi/pull",
      "GET /",
    ]) {
      const [method, path] = route.split(" ");
      expect((await agent.send(method, path, method === "GET" ? undefined : { model: "m" })).status, route).toBe(404);
    }
    expect(upstream.calls).toEqual([]);

    const embedded = await read(await agent.send("POST", "/v1/embeddings?x=1", { model: "m", input: "text" }));
    expect(embedded.body.data[0].embedding).toEqual([1]);
    expect(upstream.calls[0].path).toBe("/v1/embeddings");
  });

  test("the body, byte for byte and with its length", async () => {
    const upstream = await startUpstream({ m: say("Hi") });
    const agent = await agentOn([upstream]);
    const body = '{ "seed": 12345678901234567890,\n"model":"m", "x":"\\u00e9 é 🔥" }';
    await read(await agent.send("POST", "/v1/chat/completions", body));
    expect(upstream.calls[0].text).toBe(body);
    expect(upstream.calls[0].headers["content-length"]).toBe(String(Buffer.byteLength(body)));
  });

  test("not a body that is malformed or too large", async () => {
    const upstream = await startUpstream({ m: say("Hi") });
    const agent = await agentOn([upstream]);
    for (const body of ["", "{", "[]", "null", "{}", '{"model":7}']) {
      expect((await agent.send("POST", "/v1/chat/completions", body)).status, body).toBe(400);
    }
    const padding = "x".repeat(LIMITS.bodyBytes);
    expect((await agent.chat("m", { padding })).status).toBe(413);
    const unannounced = await fetch(`${agent.url}/v1/embeddings`, {
      method: "POST",
      headers: { authorization: `Bearer ${AGENT_SECRET}` },
      body: new Blob([JSON.stringify({ model: "m", padding })]).stream(),
      duplex: "half",
    });
    expect(unannounced.status).toBe(413);
    expect(upstream.calls).toEqual([]);
  });

  test("nothing that would make mlx_lm.server load other weights", async () => {
    const script = { mine: say("Hi"), default_model: say("Hi") };
    const mlx = await serverWith({ "/v1/models": listOf(["mine"]) }, script, { server: "BaseHTTP/0.6 Python/3.13" });
    const agent = await agentOn([mlx]);
    const unknown = await agent.chat("stranger/huge-model");
    expect([unknown.status, unknown.body.error.code]).toEqual([404, "model_not_found"]);
    expect((await agent.chat("mine", { draft_model: "stranger/huge-model" })).status).toBe(400);
    expect((await agent.chat("mine", { adapters: "/tmp/x" })).status).toBe(400);
    expect(mlx.calls).toEqual([]);
    expect((await agent.chat("default_model")).status).toBe(200);
  });

  test("a model server's redirect is neither followed nor passed on", async () => {
    const elsewhere = await startUpstream({ m: say("Hi") });
    const upstream = await startUpstream({ m: fail(307, "moved", { location: `${elsewhere.url}/chat/completions` }) });
    const { status, headers } = await (await agentOn([upstream])).chat("m");
    expect([status, headers.get("location"), elsewhere.calls]).toEqual([500, null, []]);
  });
});
