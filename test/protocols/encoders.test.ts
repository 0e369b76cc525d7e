import { afterEach, expect, test, vi } from "vitest";
import { encodeEmbeddings } from "../../src/protocols/embeddings.ts";
import { GatewayError } from "../../src/shared/errors.ts";
import { fingerprintTurn, fingerprintTurnWithoutIds } from "../../src/shared/turn-fingerprint.ts";
import { toolCall } from "../support/upstream.ts";
import { PROTOCOLS } from "./support/fitting.ts";

afterEach(() => vi.useRealTimers());

const messages = [{ role: "user", content: "Sum up this log. ".repeat(100) }];
const encoder = (api, promptTokens) => PROTOCOLS[api].parse({ messages, input: "Hello" }).encoder(promptTokens);
const eventsIn = (text) => Array.from(text.matchAll(/^data: (.*)/gm), ([, data]) => JSON.parse(data));

test("message_start has the input tokens: those given, else the estimate", () => {
  const counted = (given) => eventsIn(encoder("messages", given).heartbeat())[0].message.usage.input_tokens;
  expect(counted(1234)).toBe(1234);
  expect(counted()).toBeGreaterThan(400);
});

test("an overflow after the headers has the form that each API's agents act on", () => {
  const code = "context_length_exceeded";
  const last = (api) =>
    eventsIn(encoder(api).error(new GatewayError("invalid_request_error", "No room.", { code }))).at(-1);
  expect(last("responses")).toMatchObject({ type: "response.failed", response: { error: { code } } });
  expect(last("messages").error.message).toMatch(/^prompt is too long/);
  expect([last("chat").error.code, JSON.parse(last("chat").error.message)]).toMatchObject([
    code,
    { type: "error", error: { code } },
  ]);
});

test("a chat stream that has had no chunk for a minute gets an empty one", () => {
  vi.useFakeTimers();
  const stream = encoder("chat");
  const deltaAfter = (seconds) => {
    vi.advanceTimersByTime(seconds * 1000);
    return eventsIn(stream.heartbeat())[0]?.choices[0].delta;
  };
  expect([50, 15, 15, 50].map(deltaAfter)).toEqual([
    undefined,
    { role: "assistant", content: "" },
    undefined,
    { content: "" },
  ]);
});

test("embeddings come in base64 when asked, however long", () => {
  const embedding = Array.from({ length: 4096 }, (_, n) => n / 8 - 100);
  const answer = {
    data: [
      { index: 0, embedding },
      { index: 1, embedding: "AAAA" },
    ],
  };
  const [first, second] = encodeEmbeddings(answer, "base64").data;
  expect([...new Float32Array(Uint8Array.from(Buffer.from(first.embedding, "base64")).buffer)]).toEqual(embedding);
  expect([second.embedding, encodeEmbeddings(answer, "float")]).toEqual(["AAAA", answer]);
});

test("a reply is known without its call ids, and its stored print stays the same", () => {
  const [issued, rewritten] = ["call_1", "call1"].map((id) => [toolCall("read", { path: "a" }, id)]);
  expect(fingerprintTurnWithoutIds("", rewritten)).toBe(fingerprintTurnWithoutIds("", issued));
  expect(fingerprintTurnWithoutIds("", [toolCall("read", { path: "b" })])).not.toBe(
    fingerprintTurnWithoutIds("", issued),
  );
  expect(fingerprintTurn("", issued)).toBe("d478a6a3ac196f8e");
});
