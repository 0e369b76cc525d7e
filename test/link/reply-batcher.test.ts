import * as fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CarriedCall } from "../../local-agent/link/carried-call.ts";
import { ReplyBatcher } from "../../local-agent/link/reply-batcher.ts";
import { REPLY_BYTES } from "../../src/link/protocol.ts";
import { LIMITS } from "../../src/shared/limits.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const event = (delta) => Buffer.from(`data: ${JSON.stringify({ choices: [{ delta }] })}\n\n`);

function startBatcher() {
  const startedAt = Date.now();
  const frames = [];
  const batcher = new ReplyBatcher((fields, bytes) => frames.push({ ...fields, bytes, at: Date.now() - startedAt }));
  batcher.start({ status: 200, headers: {} });
  return { batcher, frames };
}

test("no second holds more than five frames, the first token never waits, and every byte arrives", async () => {
  const gaps = fc.array(fc.nat(400), { maxLength: 30 });
  const property = fc.property(gaps, gaps, fc.nat(400), (beforeTokens, beforeEachToken, beforeEnd) => {
    const { batcher, frames } = startBatcher();
    const written = [];
    const write = (gap, bytes) => {
      vi.advanceTimersByTime(gap);
      written.push(bytes);
      batcher.write(bytes);
    };
    for (const gap of beforeTokens) write(gap, event({ role: "assistant", content: "" }));
    for (const [index, gap] of beforeEachToken.entries()) {
      write(gap, event({ content: `token ${index}` }));
      vi.advanceTimersByTime(1);
      if (index === 0) expect(String(frames.at(-1).bytes)).toContain("token 0");
    }
    vi.advanceTimersByTime(beforeEnd);
    batcher.end("complete");
    vi.runAllTimers();

    // The acknowledgement counts too.
    const times = [0, ...frames.map((frame) => frame.at)];
    for (let index = 5; index < times.length; index++)
      expect(times[index] - times[index - 5]).toBeGreaterThanOrEqual(1000);
    expect(String(Buffer.concat(frames.map((frame) => frame.bytes)))).toBe(written.join(""));
    expect(frames.filter((frame) => frame.head)).toEqual([frames[0]]);
    expect(frames.filter((frame) => frame.end)).toEqual([frames.at(-1)]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test.for([{ content: "a" }, { reasoning: "a" }, { reasoning_content: "a" }, { tool_calls: [{ index: 0 }] }])(
  "%j is a first token, wherever it is cut",
  (delta) => {
    const bytes = event(delta);
    for (let cut = 1; cut < bytes.length; cut++) {
      const { batcher, frames } = startBatcher();
      batcher.write(bytes.subarray(0, cut));
      batcher.write(bytes.subarray(cut));
      vi.advanceTimersByTime(1);
      expect(frames).toHaveLength(1);
    }
  },
);

test("the end of a reply does not wait for the next batch", () => {
  const { batcher, frames } = startBatcher();
  batcher.write(Buffer.from("{}"));
  batcher.end("complete");
  vi.advanceTimersByTime(1);
  expect(frames).toMatchObject([{ end: "complete" }]);
});

test("a reply that is too long is cut, and ends as broken", () => {
  const { batcher, frames } = startBatcher();
  while (batcher.write(Buffer.alloc(3_000_000))) vi.runAllTimers();
  batcher.end("complete");
  vi.runAllTimers();
  expect(frames.reduce((sum, frame) => sum + frame.bytes.length, 0)).toBe(REPLY_BYTES.total);
  expect(frames.at(-1).end).toBe("broken");
});

test.for([
  ["GET", "/chat/completions", 0, 404],
  ["GET", "/models/../../api/tags", 0, 404],
  ["POST", "/chat/completions", LIMITS.bodyBytes + 1, 413],
])("the link refuses %s %s with %i bytes", ([method, path, size, status]) => {
  const frames = [];
  const call = new CarriedCall({ id: "1", method, path, headers: {} }, { url: "", secret: "" }, (frame) =>
    frames.push(frame),
  );
  call.takePiece(new Uint8Array(size), false);
  vi.runAllTimers();
  expect(frames).toMatchObject([{ head: { status }, end: "complete" }]);
});
