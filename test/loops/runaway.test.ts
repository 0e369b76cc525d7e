import { expect, test } from "vitest";
import { watchRunaway } from "../../src/guards/runaway/index.ts";
import { HINTS } from "../../src/shared/hints.ts";
import { estimateTokens } from "../../src/shared/text-tokens.ts";
import { times } from "./support.ts";

/** How many characters were read before the cut, or undefined where there was none. */
function cutAt(channel, text, { size = 20, request = {}, ...settings } = {}) {
  const watch = watchRunaway({ enabled: true, ...settings }, request);
  for (let at = 0; at < text.length; at += size) if (watch.push(channel, text.slice(at, at + size))) return at + size;
}

const lines = (count, line) => times(count, line).join("\n");
const endless = (unit) => `Here is the plan.\n${unit.repeat(60_000 / unit.length)}`;
const DOUBTS = [
  "Wait, is that right? ",
  "Let me check the sum once more. ",
  "Hmm, no, that cannot be. ",
  "So the answer is twelve. ",
];

test.each([
  ["a word", endless("the "), 4500],
  ["a sentence", endless("I will now check the file again. "), 4500],
  ["a sentence in Chinese", endless("我需要再次检查这个文件。"), 4500],
  ["a paragraph", endless(`${DOUBTS.join("")}\n\n`), 4500],
  [
    "sentences in changing order",
    times(3000, (i) => DOUBTS[Math.floor(Math.abs(Math.sin(i)) * 1e4) % 4]).join(""),
    20_000,
  ],
  ["a character", endless("!"), 4500],
  ["blank lines", endless("\n"), 4500],
  ["an emoji", endless("🙂"), 4500],
  ["a list item", endless("- Check the configuration file\n"), 13_000],
  ["a line of code", endless("import os;\n"), 13_000],
  ["a tag", endless("</tool_call>\n"), 13_000],
  ["a number", endless("0, "), 34_000],
])("a generation that repeats %s is cut", (_name, text, within) => {
  for (const channel of ["text", "reasoning", "arguments"]) expect(cutAt(channel, text), channel).toBeLessThan(within);
});

test.each([
  ["a table", lines(800, (i) => `| service-${i} | healthy | eu-west-1 | none | 0 |`)],
  ["a table with empty rows", lines(100, () => "|      |      |      |")],
  ["a checklist", lines(500, (i) => `- [ ] Review chapter ${i} and send the notes to the editor`)],
  ["a numbered list whose items differ", lines(600, (i) => `${i}. Review chapter ${i} and send the notes.`)],
  ["numbered sample data", `\`\`\`\n${lines(600, (i) => `${i}. The quick brown fox jumps.`)}\n\`\`\``],
  ["a numbered list of few kinds", lines(400, (i) => `${i}. ${["Fizz", "Buzz", i][i % 3]}`)],
  ["lines that were asked for", lines(100, (i) => `${i + 1}. I will not talk in class.`)],
  [
    "a counting song",
    lines(
      99,
      (i) => `${99 - i} bottles of beer on the wall, ${99 - i} bottles of beer.\nTake one down and pass it around.\n`,
    ),
  ],
  [
    "a chorus",
    lines(8, (i) => `Verse ${i} of the song\n${"Row, row, row your boat, gently down the stream\n".repeat(4)}`),
  ],
  [
    "test cases",
    lines(
      300,
      (i) => `test("case ${i}", () => {\n  const result = run(input);\n  expect(result).toEqual(expected);\n});`,
    ),
  ],
  [
    "JSON records",
    JSON.stringify(
      times(600, (id) => ({ id, active: true, role: "member", tags: [] })),
      null,
      2,
    ),
  ],
  ["CSV", lines(2000, (i) => `${i},0,0,0,0,false,n/a`)],
  ["a matrix of zeros", lines(64, () => `[${"0, ".repeat(63)}0],`)],
  ["a tile map", lines(80, (y) => (y % 79 ? `#${".".repeat(78)}#` : "#".repeat(80)))],
  ["base64 of an empty image", Buffer.alloc(9000).toString("base64")],
  ["a log", lines(600, (i) => `10:${i} INFO health check passed for the primary database`)],
  ["rules between sections", lines(60, (i) => `${"=".repeat(100)}\nSection ${i}\n${"-".repeat(100)}`)],
])("%s survives", (_name, text) => {
  expect(cutAt("text", text)).toBeUndefined();
  expect(cutAt("arguments", JSON.stringify({ content: text }))).toBeUndefined();
});

test.each([
  (i) => `${i + 1}. I will verify that the configuration is correct.`,
  (i) => `**Step ${i + 1}:** ${DOUBTS[i % 2]}\nNothing has changed.\n`,
  (i) => `${i + 1}、我需要再次检查这个文件。`,
])("the same sentences under rising numbers are cut, however the stream is split: %s", (line) => {
  const text = lines(2000, line);
  const at = cutAt("text", text, { size: 1 });
  expect(at).toBeLessThan(13_000);
  expect(cutAt("text", text, { size: 64 })).toBe(Math.ceil(at / 64) * 64);
  expect(cutAt("reasoning", text)).toBeLessThan(4500);
});

test("the cut does not depend on how the stream is split", () => {
  const text = endless(DOUBTS.join(""));
  const at = cutAt("text", text, { size: 1 });
  for (const size of [3, 64, 1000]) expect(cutAt("text", text, { size })).toBe(Math.ceil(at / size) * size);
});

test("thinking past max_reasoning_tokens is cut, and a long answer is not", () => {
  const varied = lines(300, (i) => `Step ${i} gives ${i * i}.`);
  const limit = { max_reasoning_tokens: 500 };
  const tokens = estimateTokens(varied.slice(0, cutAt("reasoning", varied, limit)));
  expect(tokens).toBeGreaterThan(450);
  expect(tokens).toBeLessThan(550);
  expect(cutAt("text", varied, limit)).toBeUndefined();
});

test("thinking has no limit by default, and none below the client's budget", () => {
  const varied = lines(3000, (i) => `Step ${i} gives ${i * i}.`);
  expect(cutAt("reasoning", varied)).toBeUndefined();
  for (const request of [{ reasoning: { max_tokens: 4000 } }, { [HINTS]: { budgetTokens: 4000 } }]) {
    const at = cutAt("reasoning", varied, { max_reasoning_tokens: 500, request });
    expect(estimateTokens(varied.slice(0, at))).toBeGreaterThan(4000);
    expect(at).toBeLessThan(varied.length);
  }
});

let seed = 11;
function random(below) {
  seed = (seed * 48271) % 2147483647;
  return seed % below;
}
const pick = (...items) => items[random(items.length)];
const word = () => times(3 + random(5), () => String.fromCharCode(97 + random(26))).join("");
function fill(piece) {
  let text = "";
  while (text.length < 40_000) text += piece();
  return text;
}

test.each([
  ["template tokens", () => pick("<|start|>", "<|channel|>", "<|message|>", "assistant", "<|constrain|>", "\n")],
  ["closing tags", () => pick("</div>", "</tool_call>\n", "</function>", "</p>\n\n")],
  ["dots and any stray word", () => ".".repeat(30 + random(300)) + word()],
  ["one word and any stray word", () => `${"the ".repeat(10 + random(60))}${word()} `],
  ["blank space and a stray word", () => "\n".repeat(random(60)) + " ".repeat(random(90)) + pick("", "", "Oops", "?")],
  ["a few words", () => pick("Sorry. ", "Wait... ", "Okay, ", "Hmm ")],
  ["single emoji", () => pick("🙂", "🎉", "✨", "🚀")],
  ["a few Chinese words", () => pick("好的", "好的，", "是的。", "嗯")],
  ["numbered tokens", () => `<unused${random(50)}>`],
  ["runs of one letter", () => "G".repeat(5 + random(90)) + pick(" ", "@")],
  ["emoji", () => pick("🙂", "🎉", "✨").repeat(1 + random(30))],
])("junk of %s in no fixed order is cut", (_name, piece) => {
  const text = fill(piece);
  const at = cutAt("text", text, { size: 7 });
  expect(at).toBeLessThan(15_000);
  expect(cutAt("text", text, { size: 700 })).toBe(Math.ceil(at / 700) * 700);
  expect(cutAt("reasoning", text)).toBeLessThan(15_000);
});

test.each([
  ["a list of flags", () => `  ${pick("true", "false", "false")},\n`],
  ["a table of few values", () => `| ${pick("passed", "failed")} | ${pick("linux", "windows")} | none |\n`],
  ["CSV of few values", () => `${pick("yes", "no")},${pick("north", "south")},,,\n`],
  ["a sparse map", () => `${times(100, () => (random(60) ? "." : "#")).join("")}\n`],
  ["a sparse vector", () => (random(80) ? "0, " : "1, ")],
  ["a table of contents", () => `${word()} ${".".repeat(70)} ${random(900)}\n`],
  ["one statement for many names", () => `export { default as ${word()} } from "./generated/components/index.js";\n`],
  ["a genome", () => pick("A", "C", "G", "T")],
])("%s compresses well, and is not junk", (_name, piece) => {
  const text = fill(piece);
  expect(cutAt("text", text)).toBeUndefined();
  expect(cutAt("arguments", JSON.stringify({ content: text }))).toBeUndefined();
});

test("nothing is cut with the guard off", () => {
  expect(cutAt("reasoning", endless("the "), { enabled: false, max_reasoning_tokens: 1 })).toBeUndefined();
});
