// The time limits of the gateway's end of a socket, on a clock that the test moves.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { ACK_LIMIT_MS, Line } from "../../src/link/line.ts";
import { decodeFrame, encodeFrame, PING_EVERY_MS, REPLY_BYTES, SILENCE_LIMIT_MS } from "../../src/link/protocol.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function openLine() {
  const sent = [];
  let pingedAt = Date.now();
  const socket = { send: (message) => sent.push(decodeFrame(message).frame), close: vi.fn(), serializeAttachment() {} };
  const line = new Line(socket, () => pingedAt);
  const reply = (id, text, end) =>
    line.receive(encodeFrame({ type: "reply", id, head: { status: 200, headers: {} }, end }, Buffer.from(text)).buffer);
  return {
    sent,
    socket,
    reply,
    call: () => [line.call({ path: "/models", signal: new AbortController().signal }), sent.at(-1).id],
    pingAfter(ms) {
      vi.advanceTimersByTime(ms);
      pingedAt = Date.now();
    },
  };
}

test("pings keep a silent generation alive, and their absence breaks it", async () => {
  const { call, reply, pingAfter, socket } = openLine();
  const [response, id] = call();
  reply(id, "Start");
  for (let count = 0; count < 100; count++) pingAfter(PING_EVERY_MS);
  expect(socket.close).not.toHaveBeenCalled();

  vi.advanceTimersByTime(SILENCE_LIMIT_MS);
  const reader = (await response).body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe("Start");
  await expect(reader.read()).rejects.toThrow("broke");
  expect(vi.getTimerCount()).toBe(0);
});

test("a call that is not acknowledged is given back, and one under way goes on", async () => {
  const { call, reply, sent, socket } = openLine();
  const [running, runningId] = call();
  reply(runningId, "Half");
  const [late, lateId] = call();
  vi.advanceTimersByTime(ACK_LIMIT_MS);
  expect(await late).toBeUndefined();
  expect(sent.at(-1)).toEqual({ type: "cancel", id: lateId });
  expect(socket.close).not.toHaveBeenCalled();

  reply(runningId, " and half.", "complete");
  expect(await (await running).text()).toBe("Half and half.");
  expect(socket.close).toHaveBeenCalled();
});

test("a call waits for its acknowledgement while the Mac is still heard", async () => {
  const { call, reply, pingAfter } = openLine();
  const [response, id] = call();
  for (let count = 0; count < 30; count++) pingAfter(1000);
  reply(id, "Late.", "complete");
  expect(await (await response).text()).toBe("Late.");
  expect(vi.getTimerCount()).toBe(0);
});

test("a reply may be long, but only so much of it may lie unread", async () => {
  const { call, reply, sent } = openLine();
  const [response, id] = call();
  const piece = "x".repeat(REPLY_BYTES.unread / 2);
  reply(id, piece);
  const reader = (await response).body.getReader();
  for (let count = 0; count < 3; count++) {
    await reader.read();
    reply(id, piece);
  }
  reply(id, piece);
  expect(sent).toHaveLength(1);
  reply(id, "x");
  expect(sent.at(-1)).toEqual({ type: "cancel", id });
});

test("a reply to a call that the object has forgotten is cancelled", () => {
  const { reply, sent } = openLine();
  reply("forgotten", "text");
  expect(sent).toEqual([{ type: "cancel", id: "forgotten" }]);
});
