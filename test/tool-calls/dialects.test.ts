import { describe, expect, test } from "vitest";
import { ReplyAssembler } from "../../src/upstream/reply-assembler.ts";
import { DIALECTS } from "./support/dialects.ts";
import { judge, kindOf, outcome, untouched } from "./support/judge.ts";

const READ = ["read_file", { path: "src/app.py", limit: 40 }];

const CALLS = {
  "one call": [READ],
  "several calls": [READ, ["get_time", {}], ["weather.forecast", { city: "São Paulo", unit: "c" }]],
  "no arguments": [["get_time", {}]],
  "indentation and blank lines": [
    ["write_file", { path: "a.py", content: "\n    if a < b:\n\t\treturn {'x': \"\\n\"}\n\n" }],
  ],
  "an empty string": [["write_file", { path: "__init__.py", content: "" }]],
  "strings that look like other types": [
    ["write_file", { path: "007", content: '{"a": [1, true]}' }],
    ["write_file", { path: "true", content: "null" }],
  ],
  "nested values": [
    ["add_tasks", { tasks: [{ title: "a, b", done: true, hours: 1.5 }], owner: { id: 7, zip: "02134" }, rank: null }],
  ],
  "numbers and booleans": [["bash", { command: "echo 1 > a && cat <a", timeout: -0.5, background: false }]],
  "HTML and entities": [["write_file", { path: "a.html", content: '<p class="x">a &amp; b</p>\n```\n</think>\n' }]],
  "a field called name": [["createUser", { name: "get_time", id: 4, tags: [] }]],
  "tag text in a file": [
    [
      "write_file",
      { path: "a.md", content: "Calls open with <tool_call> and end with </tool_call>, or </parameter> in Qwen." },
    ],
  ],
};

const PREAMBLES = [
  "Here is the fix:",
  "Sure! Here's the function call:",
  "I'll read the file first.",
  "Let me check the JSON format of the log:",
  "That would explain the failure. Here's what I'll do next:",
  "The docs mention an example config. Opening it now.",
  "I'll look at the config, e.g. the port and the host",
  "It would be safest to look at the file first",
  "Let me see what it contains:",
  "Now let's check what the file says:",
  "I need to see what the handler looks like:",
  "Let me read the template:",
  "我先读取这个文件。",
  "Steps:\n1. Read `app.py`\n2. Fix it\n\n```py\nprint(1)\n```",
];

describe.each(Object.entries(DIALECTS))("a call written as %s", (name, write) => {
  const call = write([READ]);
  // Without markup, an answer could look the same.
  const bare = name.includes("bare");

  test(`is ${bare ? "not made" : "asked for again"} with a merely similar name`, () => {
    expect(kindOf(write([["read_files", { path: "a" }]]))).toMatch(bare ? /doubt|text/ : /fault/);
  });

  test.each(Object.entries(CALLS))("is recovered with %s", (_case, calls) => {
    expect(outcome(write(calls))).toEqual({ text: "", calls });
  });

  test.each(Object.entries(CALLS))("is recovered with %s, after the reply has been cleaned", (_case, calls) => {
    const assembler = new ReplyAssembler(() => {});
    const content = `<think>\nI need it.\n</think>\n\n${write(calls)}<|im_end|>`;
    assembler.take({ choices: [{ delta: { content }, finish_reason: "stop" }] }, "");
    expect(outcome(assembler.choices()[0], {}, {}, [])).toEqual({ text: "", calls });
  });

  test.each(PREAMBLES)("keeps the preamble %j as text", (text) => {
    expect(outcome(`${text}\n\n${call}\n`)).toEqual({ text, calls: [READ] });
  });

  test("is recovered after thinking that was left in the text", () => {
    const text = "I need the file.\n</think>";
    expect(outcome(`${text}\n\n${call}`)).toEqual({ text, calls: [READ] });
  });

  test("is recovered from the end of the reasoning when there is no content", () => {
    const { choice, repairs } = judge({ reasoning: `I need the file.\n${call}\n` });
    expect(repairs).toContain("call_in_reasoning");
    expect(choice).toMatchObject({
      reasoning: "I need the file.\n",
      finishReason: "tool_calls",
      toolCalls: [{ function: { name: "read_file" } }],
    });
  });

  test("keeps every digit of a big integer", () => {
    const text = write([["createUser", { name: "a", id: 42 }]]).replace("42", "9007199254740993123");
    expect(judge(text).choice.toolCalls[0].function.arguments).toContain('"id":9007199254740993123');
  });

  test.each([
    ["a missing value", [["write_file", { path: "a" }]]],
    ["a value outside the schema", [["weather.forecast", { city: "Oslo", days: 30 }]]],
    ["a bad call after a good one", [READ, ["delete_file", { path: "a" }]]],
    ["a bad call before a good one", [["delete_file", { path: "a" }], READ]],
    ["a placeholder", [["read_file", { path: "<INSERT_PATH_HERE>" }]]],
  ])("is asked for again with %s", (_case, calls) => {
    expect(outcome(write(calls))).toBe("retry");
  });

  test.each([
    `For example, a model might send:\n\n${call}\n\nThe server parses that.`,
    `A call to that tool looks like this:\n${call}`,
    `You asked for the raw syntax, so I am not executing this:\n${call}`,
    `Next:\n\n\`\`\`\`\n${call}\n\`\`\`\``,
    `I did not run anything. The model wrote:\n${call.replace(/^/gm, "> ")}`,
  ])("raises a doubt where it may be only shown (%#)", (text) => {
    expect(kindOf(text)).toBe("doubt");
  });

  test.each([`\`\`\`text\n${call}\n\`\`\``, `\`${call}\``, `${call}\n\nThis reads the file.`])(
    "is made where it is the whole reply, or opens it (%#)",
    (text) => {
      expect(outcome(text).calls).toEqual([READ]);
    },
  );

  test.each([
    `\`\`\`\n${call}\n\`\`\`\nThat is how it asks for a file.`,
    `Your log holds this call:\n\n\`\`\`xml\n${call}\n\`\`\`\n\nIt never ran.`,
    `The model wrote:\n${call.replace(/^/gm, "> ")}\n\nIt never ran.`,
    `The string \`${call.replaceAll("\n", "").replaceAll("`", "")}\` is how it asks for a file.`,
    `If I wanted the file I would send ${call} but I already have it.`,
    `Here is an example:\n\n${call.replace(/^/gm, "    ")}\n\nAdapt the path.`,
  ])("is left alone where it is only shown (%#)", (text) => {
    expect(judge(text)).toEqual(untouched(text));
  });

  test.each([
    { reasoning: `I could send\n${call}\nbut I know the answer.`, text: "It is 4." },
    { reasoning: `Perhaps:\n${call}`, text: "It is 4." },
    { text: `Perhaps:\n${call}\nNo need.</think>\nIt is 4.` },
  ])("is left alone where it is only considered (%#)", (answer) => {
    expect(judge(answer)).toEqual(untouched(answer));
  });

  test("is not made when the reasoning drops it and no answer follows", () => {
    expect(outcome({ reasoning: `Perhaps:\n${call}\nNo, that is the wrong file.` })).toBe("retry");
  });

  test.each([{ tools: undefined }, { tool_choice: "none" }])("is left alone with %j", (request) => {
    expect(judge(call, request)).toEqual(untouched(call));
  });
});
