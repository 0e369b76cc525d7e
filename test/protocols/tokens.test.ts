import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { estimateTokens } from "../../src/shared/text-tokens.ts";
import { estimatePromptTokens } from "../../src/shared/tokens.ts";
import { parsed } from "./support/fitting.ts";

const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join("\n");
const digest = (n, encoding) => createHash("sha256").update(String(n)).digest(encoding);
const tokensOf = (content) => estimatePromptTokens({ messages: [{ role: "user", content }] });

/** Each with the count that Qwen3's tokenizer gives. */
const TEXTS = {
  prose: [
    lines(200, () => "The kiln was fired on Monday, and most of the bowls came out without a single crack."),
    4000,
  ],
  code: [lines(200, (n) => `  const total = items.filter((item) => item.price > ${n}).map(toCents);`), 4490],
  log: [
    lines(
      200,
      (n) =>
        `2026-03-04T10:${10 + (n % 50)}:07.${100 + n}Z INFO worker-${n % 8} GET /api/orders/${n * 7919} 200 ${n}ms`,
    ),
    9744,
  ],
  csv: [lines(500, (n) => `${n},${n * 37}.25,${n * 7919}`), 9941],
  base64: [lines(300, (n) => digest(n, "base64")), 9952],
  hashes: [lines(200, (n) => digest(n, "hex")), 11506],
  russian: [lines(100, () => "Печь растопили в понедельник, и почти все чашки вышли без единой трещины."), 2800],
  chinese: [lines(100, () => "窑是星期一点火的，大部分碗烧出来都没有裂缝。"), 1400],
};

test.each(Object.entries(TEXTS))(
  "the estimate for %s is within a quarter of the true count",
  (_name, [text, count]) => {
    expect(Math.abs(tokensOf(text) / count - 1)).toBeLessThan(0.25);
  },
);

test("the pieces of a stream add up to the estimate for the whole", () => {
  const [text] = TEXTS.log;
  expect(text.match(/.{1,7}/gs).reduce((sum, piece) => sum + estimateTokens(piece), 0)).toBeCloseTo(
    estimateTokens(text),
  );
});

test("past reasoning and the response format count, on each API", () => {
  const [text] = TEXTS.prose;
  const use = { type: "tool_use", id: "c1", name: "read", input: {} };
  for (const request of [
    parsed({ messages: [{ role: "assistant", content: "So.", reasoning: text, reasoning_content: text }] }),
    parsed(
      { messages: [{ role: "assistant", content: [{ type: "thinking", thinking: text, signature: "s" }, use] }] },
      "messages",
    ),
    parsed({ text: { format: { type: "json_schema", schema: { description: text } } } }, "responses"),
  ])
    expect(Math.abs(estimatePromptTokens(request) / tokensOf(text) - 1)).toBeLessThan(0.15);
});

const dataUrl = (type, bytes) => `data:${type};base64,${Buffer.from(bytes, "latin1").toString("base64")}`;
const image = (url) => tokensOf([{ type: "image_url", image_url: { url } }]) - tokensOf("");
const pdf = (bytes) =>
  tokensOf([{ type: "file", file: { file_data: dataUrl("application/pdf", bytes) } }]) - tokensOf("");

test("an image counts by its pixels, in each format", () => {
  // Each starts a picture of 1500 by 1000.
  const heads = [
    "\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x05\xdc\0\0\x03\xe8",
    "GIF89a\xdc\x05\xe8\x03",
    "\xff\xd8\xff\xe0\0\x04ab\xff\xc2\0\x11\x08\x03\xe8\x05\xdc",
    "RIFF\0\0\0\0WEBPVP8X\n\0\0\0\0\0\0\0\xdb\x05\0\xe7\x03\0",
    "RIFF\0\0\0\0WEBPVP8 \0\0\0\0\0\0\0\x9d\x01\x2a\xdc\x05\xe8\x03",
    "RIFF\0\0\0\0WEBPVP8L\0\0\0\0\x2f\xdb\xc5\xf9\0",
  ];
  expect(heads.map((head) => image(dataUrl("image/any", head)))).toEqual(heads.map(() => 2000));
  expect(["https://pictures.example/a.png", "data:,%%%", dataUrl("image/any", "x".repeat(1e6))].map(image)).toEqual([
    1600, 500, 6000,
  ]);
});

test("a PDF counts by its pages, or by what hints at them", () => {
  expect(pdf(`%PDF /Type /Pages ${"<< /Type /Page >> stream endstream ".repeat(100)}`)).toBe(300_000);
  expect(pdf(`%PDF /ObjStm ${"stream endstream ".repeat(20)}`)).toBe(60_000);
  expect(pdf("x".repeat(3e6))).toBe(720_000);
  expect(pdf(`%PDF /ObjStm ${"stream endstream ".repeat(300)}`)).toBe(900_000);
});
