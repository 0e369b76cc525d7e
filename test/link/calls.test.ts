import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { decodeFrame, encodeFrame, LINK_VERSION, LINK_VERSION_HEADER } from "../../src/link/protocol.ts";
import { AGENT_SECRET, linkTo, startGateway, user } from "../support/gateway.ts";
import { json, say, startUpstream } from "../support/upstream.ts";
import { inSession, linkedFile, sayAndHang, startLinked, startMac, textOf, WAIT } from "./support.ts";

const echo = (response, call) => say(`Re: ${call.body.messages.at(-1).content}`)(response);

test("a session dials once, and keeps its line for later turns, even when its objects are evicted", async () => {
  const { gateway, link, upstream } = await startLinked({ small: echo });
  const ask = async (text, session, stream = false) =>
    expect(textOf(await gateway.chat({ stream, messages: [user(text)] }, inSession(session)))).toBe(`Re: ${text}`);
  await ask("first", "one");
  await ask("second", "one", true);
  for (const [type, name] of [
    ["Session", "owner=one"],
    ["Link", "mac"],
  ]) {
    await gateway.miniflare.unsafeEvictDurableObject("hearthgate", type, { name, webSockets: "hibernate" });
  }
  await ask("third", "one");
  expect(link.counts.dials).toBe(2);
  await ask("fourth", "two");
  expect(link.counts.dials).toBe(3);

  await gateway.miniflare.unsafeEvictDurableObject("hearthgate", "Session", { name: "owner=one", webSockets: "close" });
  await ask("fifth", "one");
  expect(upstream.calls).toHaveLength(5);
  await expect.poll(link.state, WAIT).toEqual({ linked: true, lines: 2, calls: 0 });
});

test("calls that share a line each get their own reply", async () => {
  const { gateway, link } = await startLinked({ small: echo });
  const texts = Array.from({ length: 6 }, (_, index) => `question ${index}`);
  const answers = await Promise.all(texts.map((text) => gateway.chat({ messages: [user(text)] }, inSession("one"))));
  expect(answers.map(textOf)).toEqual(texts.map((text) => `Re: ${text}`));
  expect(link.state().lines).toBe(1);
});

test("a 15 MiB request arrives whole, and embeddings come back", async () => {
  const vector = json({ object: "list", data: [{ object: "embedding", index: 0, embedding: [0.5, 1] }] });
  const { gateway, upstream } = await startLinked({ small: [say("Read."), vector] });
  // Characters of one to four bytes, so that pieces end inside each kind.
  const text = "aé語😀 ".repeat((15 * 2 ** 20) / 11);
  expect(textOf(await gateway.chat({ messages: [user(text)] }))).toBe("Read.");
  expect(upstream.calls[0].body.messages[0].content === text).toBe(true);

  const embeddings = await gateway.send("POST", "/v1/embeddings", { model: "small", input: "a" });
  expect((await embeddings.json()).data[0].embedding).toEqual([0.5, 1]);
});

test("a client that leaves stops the generation", async () => {
  // A local workerd notices that a client has gone only when it writes.
  const file = { ...linkedFile(), reliability: { streaming: { commit_after_seconds: 0.1, heartbeat_seconds: 0.1 } } };
  const { gateway, upstream, link } = await startLinked({ small: sayAndHang("Working") }, { file });
  const abort = new AbortController();
  const answer = gateway.chat({ stream: true }, { signal: abort.signal }).catch(() => {});
  await expect.poll(() => upstream.calls.length, WAIT).toBe(1);
  abort.abort();
  await answer;
  await expect.poll(() => [upstream.calls[0].hungUp, link.state().calls], WAIT).toEqual([true, 0]);
});

test("two Macs link under their own names", async () => {
  const gateway = await startGateway({
    providers: { mini: { link: true }, studio: { link: true } },
    tiers: { fast: { provider: "mini", model: "small" }, strong: { provider: "studio", model: "small" } },
  });
  for (const provider of ["mini", "studio"]) {
    const { agent } = await startMac({ small: say(`I am ${provider}.`) });
    await linkTo(gateway, agent.url, { provider }).ready;
  }
  expect(textOf(await gateway.chat({ model: "strong" }, inSession("one")))).toBe("I am studio.");
  expect(textOf(await gateway.chat({ model: "fast" }, inSession("one")))).toBe("I am mini.");

  const unnamed = linkTo(gateway, "http://127.0.0.1:1");
  await expect.poll(() => unnamed.logs[0], WAIT).toContain("--provider, one of: mini, studio");
});

test("the gateway cancels a reply that does not end, whatever the Mac does", async () => {
  const cloud = await startUpstream({ cloud: say("From the cloud.") });
  const gateway = await startGateway(linkedFile(cloud));
  const cancelled = [];
  const dial = (query) => {
    const headers = { authorization: `Bearer ${AGENT_SECRET}`, [LINK_VERSION_HEADER]: LINK_VERSION };
    const socket = new WebSocket(`${gateway.url}/link${query}`, { headers }).on("error", () => {});
    onTestFinished(() => socket.terminate());
    return socket.on("message", (message) => {
      const { type, id, session, method } = decodeFrame(message).frame;
      if (type === "ring") dial(`?session=${session}`);
      if (type === "cancel") cancelled.push(id);
      if (type !== "call") return;
      const head = { status: 200, headers: {} };
      if (method === "GET") return socket.send(encodeFrame({ type: "reply", id, head, end: "complete" }));
      for (const noise of ["text", Buffer.from("no frame")]) socket.send(noise);
      const comment = Buffer.from(`: ${"x".repeat(2 ** 20)}\n\n`);
      const sendMore = (error) =>
        error ||
        cancelled.includes(id) ||
        socket.send(encodeFrame({ type: "reply", id, head }, comment), (error) => setTimeout(sendMore, 30, error));
      sendMore();
    });
  };
  await once(dial(""), "open");
  const answer = await gateway.chat({ max_tokens: 10 });
  expect(textOf(answer)).toBe("From the cloud.");
  await expect.poll(() => cancelled, WAIT).not.toEqual([]);
});
