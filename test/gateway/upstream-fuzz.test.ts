// The SSE reader and the reply assembler, on seeded random input.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { EventReader } from "../../src/upstream/event-reader.ts";
import { ReplyAssembler } from "../../src/upstream/reply-assembler.ts";
import { chunk, DONE, sse } from "../support/upstream.ts";
import { setUp, tools } from "./support.ts";

const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

function assemble(bytes, steps) {
  const assembler = new ReplyAssembler(() => {});
  const reader = new EventReader((event, source) => assembler.take(event, source));
  for (let at = 0, n = 0; at < bytes.length; at += steps[n++ % steps.length]) {
    reader.feed(bytes.subarray(at, at + steps[n % steps.length]));
  }
  reader.end();
  return { state: reader.state, choices: assembler.choices() };
}

test("text arrives whole, wherever the reads fall and whatever ends the lines", async () => {
  const texts = fc.array(fc.string({ unit: "grapheme" }));
  const property = fc.property(texts, fc.constantFrom("\n", "\r\n", "\r"), sizes, (pieces, eol, steps) => {
    const events = [...pieces.map((content) => chunk({ content })), chunk({}, "stop")];
    const stream = events.map((event) => `: ping${eol}data:${JSON.stringify(event)}${eol}${eol}`).join("");
    expect(assemble(Buffer.from(`\ufeff${stream}`), steps).choices[0].text).toBe(pieces.join(""));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

const any = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(0, -1, 1e30, "", "read", "{}", { toString: 0 }));
const loose = (fields) =>
  fc.oneof({ weight: 5, arbitrary: fc.record(fields, { requiredKeys: [] }) }, { weight: 1, arbitrary: any });
const list = (item) =>
  fc.oneof({ weight: 5, arbitrary: fc.array(item, { maxLength: 2 }) }, { weight: 1, arbitrary: any });
const call = loose({ index: any, id: any, type: any, function: loose({ name: any, arguments: any }) });
const delta = loose({
  content: fc.oneof(any, list(loose({ text: any }))),
  reasoning: any,
  reasoning_details: list(loose({ type: fc.oneof(any, fc.constant("reasoning.text")), text: any })),
  refusal: any,
  tool_calls: list(call),
  function_call: any,
});
const choice = loose({ index: any, delta, message: delta, finish_reason: any, logprobs: any });
const event = loose({ choices: list(choice), usage: loose({ prompt_tokens: any, total_tokens: any }), model: any });

test("no event and no bytes make the reader throw, or depend on where the reads fall", async () => {
  const line = fc.oneof(
    event.map((it) => Buffer.from(`data: ${JSON.stringify(it)}\n\n`)),
    fc.uint8Array(),
  );
  const property = fc.property(fc.array(line), sizes, (lines, steps) => {
    const bytes = Buffer.concat(lines);
    expect(assemble(bytes, steps)).toEqual(assemble(bytes, [bytes.length]));
  });
  await fc.assert(property, { seed: 2, numRuns: 3000 });
});

test("whatever an upstream sends, the gateway does not fail itself", async () => {
  const once = { max_retries: 0 };
  const reliability = { circuit_breaker: { enabled: false }, retry: once, tool_validation: once };
  const { gateway, upstream } = await setUp({ fast: sse([]) }, { reliability });
  const property = fc.asyncProperty(
    fc.array(event, { maxLength: 3 }),
    fc.boolean(),
    fc.boolean(),
    async (events, stream, offer) => {
      upstream.script.fast = sse([...events.map((it) => `data: ${JSON.stringify(it)}\n\n`), DONE]);
      const { status, text } = await gateway.chat({ stream, tools: offer ? tools : undefined });
      expect([200, 422, 503]).toContain(status);
      expect(text).not.toContain("internal_error");
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 600 });
});
