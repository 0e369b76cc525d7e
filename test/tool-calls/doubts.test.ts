// Model-written replies that may or may not be right. Each costs one question, and then the model's word stands.
import { describe, expect, test } from "vitest";
import { choiceOf, guardFor, judge, kindOf, outcome, released, untouched } from "./support/judge.ts";
import { tool } from "./support/tools.ts";

const WRITE = '{"name": "write_file", "parameters": {"path": "a.py", "content": "print(1)"}}';
const RUN = '{"name": "bash", "parameters": {"command": "python a.py"}}';
const fenced = (text, language = "") => `\`\`\`${language}\n${text}\n\`\`\``;
const tagged = (call) => `<tool_call>${call}</tool_call>`;
const UNKNOWN_MARKUP = '<x:run>\n<x:tool id="read_file">\n<x:value id="path">a</x:value>\n</x:tool>\n</x:run>';

describe("a call in text that no rule of position decides", () => {
  test.each([
    UNKNOWN_MARKUP,
    "<read_file>\n<path>a.txt</path>\n</read_file>",
    "I need the time.\n<get_time/>",
    "<use_tool>\n<tool_name>get_time</tool_name>\n</use_tool>",
    '<invoke name="get_time" id="1"></invoke>',
    'Thought: I need the file.\nAction: read_file\nAction Input: {"path": "a.txt"}',
    "tool: read_file\nargs:\n  path: a.txt",
    '[TOOL: read_file] path="a.txt"',
    '{"tool": "read_file", "path": "a.txt"}',
    '{"thought": "I need it.", "tool": "read_file", "args": {"path": "a.txt"}}',
    '{"step": 1, "tool": "get_time"}',
    'read_file("a.txt")',
    'Calling read_file with {"path": "a.txt"}',
    'Now I call read_file(path="a.txt")',
    `Now the script:\n${RUN}\nThat should print 1.`,
    `The payload:\n${fenced(RUN, "json")}`,
    `Use read_file:\n${fenced('{"path": "a.txt"}', "json")}`,
    `Put this in your test:\n${fenced('read_file(path="a.txt")', "python")}`,
    `${tagged(RUN)} is what I would send.`,
    "get_time() 不需要参数。",
    '{"name": "delete_file", "arguments": {"path": "a"}}',
  ])("raises one doubt, and is text if it comes again: %j", (text) => {
    const guard = guardFor();
    expect(guard.judge(choiceOf(text))).toMatchObject({ kind: "reject", doubt: true });
    expect(guard.judge(choiceOf(text))).toEqual(untouched(text));
  });

  test.each([
    "The tools are:\n- **read_file**: reads a file\n  - path: the file to read\n- **get_time**: gives the time",
    "1. `read_file(path: string, limit: integer)`\n2. `bash(command)`",
    '- `read_file(path="a.txt")` reads that file\n- nothing else is needed',
    'You can call `read_file(path="a.txt")` to see it.',
    "The <code>read_file</code> tool needs a path.",
    `Add this:\n${fenced('def read_file(path="a"):\n    return fs.read_file(path=path)', "python")}`,
    `Run this:\n${fenced("make test", "bash")}`,
    "bash: line 1: command: not found is what the log says.",
    '{"bash": {"version": "5.2"}}',
  ])("is not seen in %j", (text) => {
    expect(judge(text)).toEqual(untouched(text));
  });

  test.each([
    `For example:\n${tagged(RUN)}\nThe server then reads`,
    'The shape is <tool_call>{"name": ...}</tool_call>, with the JSON in the mid',
  ])("is no worse for the output limit that ends the prose after it: %j", (text) => {
    expect(kindOf({ text, finish: "length" })).toBe("doubt");
  });

  test("is kept by one word, which a stream does not show", () => {
    const guard = guardFor();
    const text = `The payload:\n${fenced(RUN)}`;
    expect(guard.judge(choiceOf(text)).correction).toMatch(/python a\.py.*UNCHANGED/s);
    expect(released(guard.gate().text, "UNCHANGED.")).toBe("");
    expect(guard.judge(choiceOf("UNCHANGED."))).toEqual(untouched(text));
  });

  test("gives way to other text, and the keeping word means nothing unless it was offered", () => {
    const guard = guardFor();
    expect(guard.judge(choiceOf("UNCHANGED"))).toEqual(untouched("UNCHANGED"));
    guard.judge(choiceOf(UNKNOWN_MARKUP));
    expect(guard.judge(choiceOf("Which file?"))).toEqual(untouched("Which file?"));
  });

  test("does not go out on a stream when it is in tags", () => {
    const gate = guardFor().gate();
    expect([released(gate.text, `One moment.\n${UNKNOWN_MARKUP}`), gate.holdsCall()]).toEqual(["One moment.", true]);
  });
});

describe("several calls are delivered all or not at all", () => {
  test.each([
    `I'll write it.\n${WRITE}\nNow I'll run it.\n${RUN}`,
    `${tagged(WRITE)} and then ${tagged(RUN)}`,
    `First I send ${tagged(WRITE)} and then:\n${tagged(RUN)}`,
    `First I send ${WRITE} and then:\n${RUN}`,
    `First:\n${fenced(WRITE, "json")}\nThen:\n${RUN}`,
    `${fenced(WRITE, "json")}\nThen:\n${RUN}`,
    `${WRITE}\nThen:\n${fenced(RUN, "json")}`,
    `<write_file><path>a.py</path></write_file>\n${tagged(RUN)}`,
    `First:\n${fenced(WRITE, "json")}\nThen:\n${tagged(RUN)}`,
    'make_file(path="a.py")\nbash(command="python a.py")',
  ])("none of %j", (text) => {
    expect(outcome(text)).toBe("retry");
  });

  test("both, where one opens the reply and the other ends it", () => {
    expect(outcome(`${WRITE}\nNow I'll run it.\n${RUN}`).calls.map(([name]) => name)).toEqual(["write_file", "bash"]);
  });
});

test.each([
  '**Tool:** read_file\n**Arguments:** {"path": "a"}',
  '工具：read_file\n参数：{"path": "a"}',
  '{tool => "read_file", args => {\n --path "a"\n}}',
  "[tool_call: read_file for a.txt]",
  "[bash] command: ls",
  '**read_file**(path="a")',
  "/read_file path=a",
])("a tool's name under a label, or in brackets, is a doubt: %j", (text) => {
  expect(kindOf(text)).toBe("doubt");
});

test.each(["now = clock.get_time()", "Use this line.\nclocks[0].get_time()"])("a method is no call: %j", (text) => {
  expect(kindOf(text)).toBe("text");
});

test.each([
  ['[read_file(path="a")],', "calls"],
  ['[read_file(path="a")],\n\nThis reads the file.', "calls"],
  ['`read_file(path="a")`\n\nThis reads the file.', "doubt"],
  ['`read_file(path="a")` reads the file.', "text"],
  ['Here is the call:\n\n[read\\_file(path="a")]', "doubt"],
])("stray punctuation does not hide a call: %j gives %s", (text, kind) => {
  expect(kindOf(text)).toBe(kind);
});

test("a small Hunyuan model's call has its arguments in a fence", () => {
  const text = `<tool_calls>\n<tool_call>read_file\n${fenced('{"path": "a"}', "json")}</tool_call>\n</tool_calls>`;
  expect(outcome(text)).toEqual({ text: "", calls: [["read_file", { path: "a" }]] });
});

test.each([
  ["Shall I run it?\n\nuser\nYes.\nassistant\n", "fault"],
  ["Shall I run it?\n**User:** Yes.\n**Assistant:** Running.\n", "fault"],
  [`The log says:\n${fenced("User: hi\nAssistant: hello")}\nI will run it.\n`, "calls"],
  ["Model: small\nUser: root\n", "calls"],
])("a call after %j, where the template's tokens are gone, is judged: %s", (text, kind) => {
  expect(kindOf(text + tagged(RUN))).toBe(kind);
  expect(kindOf({ text, calls: [["bash", { command: "ls" }]] })).toBe(kind);
});

describe("text beside a parsed call", () => {
  const beside = (text) => kindOf({ text, calls: [["read_file", { path: "a" }]] });

  test.each([
    "Further down:\n\n<parameter=limit>\n40\n</parameter>\n</function>\n</tool_call>",
    'Reading.<parameter name="limit">40',
    "<arg_key>limit</arg_key><arg_value>40</arg_value>",
    ', "limit": 40}',
    "]<]minimax[>[<limit>40]<]minimax[>[</limit>",
    "limit:40}<tool_call|>",
    "nd the rest of the value\n</parameter>\n</function>",
  ])("makes it a bad call when an argument leaked: %j", (text) => {
    expect(beside(text)).toBe("fault");
  });

  test.each([
    "I set no `<parameter=limit>` here.",
    `The config:\n${fenced('{\n"limit": 40\n}')}`,
    "No limit: all of it.",
  ])("changes nothing: %j", (text) => {
    expect(beside(text)).toBe("calls");
  });
});

describe("a reply that only announces its next step", () => {
  const working = { messages: [{ role: "tool", content: "FAILED test_round" }] };

  test.each([
    "The test fails in another module. Let me open money.py next.",
    "That path is wrong, so I'll try the other one.",
    "Now I need to update the tests.",
    "Let's run the tests again.",
    "Nyt korjaan virheen:",
    "**Next step:**",
    "让我检查一下配置文件。",
    "Ahora voy a abrir el archivo.",
    "Checking the other file...",
    "The name is wrong. Renaming it now.",
    "It is defined elsewhere, so I need to search for it.",
    "I'll run the build. Please wait a moment.",
    "Let me print the list. This will show what is missing.",
    "Let me try once more with the full path.",
    "Let me see if you have a lockfile.",
    "I'll need to read the imports first.",
    "Good. Time to run the build.",
    "Теперь проверю тесты.",
    "次に設定を確認します。",
    "이제 테스트를 실행하겠습니다.",
  ])("is asked once to take it: %j", (text) => {
    const guard = guardFor(working);
    expect(guard.judge(choiceOf(text))).toMatchObject({ doubt: true, correction: expect.stringContaining(text) });
    expect(guard.judge(choiceOf(text))).toEqual(untouched(text));
  });

  test.each([
    "The rounding is right. Let me know if you want a test for it.",
    "Fixed. I'll leave the rest as it is.",
    "I'll delete it once you confirm.",
    "Shall I open money.py next?",
    "I'll check again tomorrow.",
    "Let me explain. The test rounds twice.",
    "What is left:\n- I will not touch the docs",
    "I need to know your account number.",
    "Please choose a branch:",
    "Everything passes now.",
    "I should mention that two tests were skipped.",
    "We should tidy this at some point.",
    "现在我们的测试全部通过。",
    "Logging is now enabled.",
    "You are being put through. Please hold on.",
    `Run this:\n${fenced("for x in xs:")}`,
    "已经修复。如果还有问题，请让我知道。",
  ])("is not seen in the finished answer %j", (text) => {
    expect(kindOf(text, working)).toBe("text");
  });

  test.each([
    ["Sure! I'll fix that. Let me read the file first.", "doubt"],
    ["Ich schaue zuerst in die Datei:", "doubt"],
    ["That sounds like a path problem. Let me look at the config.", "doubt"],
    ["That is a good plan. I'll use your addresses for it.", "text"],
  ])("before any tool has run, %j is a %s", (text, kind) => {
    expect(kindOf(text)).toBe(kind);
  });

  test.each([{ tools: undefined }, { tool_choice: "none" }])("is an answer with %j", (request) => {
    expect(kindOf("Let me open it:", { ...working, ...request })).toBe("text");
  });
});

test("one call many times over is questioned once, whatever the order of its keys", () => {
  const copies = (length) =>
    Array.from({ length }, (_, i) => ["read_file", i % 2 ? { path: "a", limit: 1 } : { limit: 1, path: "a" }]);
  const guard = guardFor();
  const many = choiceOf({ calls: [["get_time", {}], ...copies(5)] });
  expect([guard.judge(many).doubt, guard.judge(many).choice.toolCalls.length]).toEqual([true, 6]);
  expect(kindOf({ calls: [["get_time", {}], ...copies(4)] })).toBe("calls");
  expect([3, 4].map((count) => kindOf({ calls: copies(count) }))).toEqual(["calls", "doubt"]);
});

describe("a likely placeholder", () => {
  const tools = [tool("run", {}, [], { additionalProperties: true })];
  const kindWith = (args, messages = []) => kindOf({ calls: [["run", args]] }, { tools, messages });

  test.each([
    { api_key: "YOUR_API_KEY" },
    { secret: "your_password" },
    { to: "your-phone-number" },
    { city: "your_city" },
    { city: "city_here" },
    { token: "REPLACE_WITH_ACCESS_TOKEN" },
    { key: "sk-xxxxxxxxxxxx" },
    { date: "YYYY-MM-DD" },
    { start: "yyyy-mm-ddTHH:MM:SSZ" },
    { path: "/path/to/file.txt" },
    { command: "curl -H 'Authorization: Bearer YOUR_TOKEN' localhost" },
  ])("is questioned, unless the user wrote it: %j", (args) => {
    expect(kindWith(args)).toBe("doubt");
    expect(kindWith(args, [{ role: "user", content: JSON.stringify(args) }])).toBe("calls");
  });

  test.each([
    { date_format: "YYYY-MM-DD" },
    { content: "API_KEY=YOUR_API_KEY" },
    { message: "Reset your password" },
    { path: "docs/your_first_app.md" },
    { command: "echo $YOUR_NAME" },
  ])("is not seen in %j", (args) => {
    expect(kindWith(args)).toBe("calls");
  });

  test("is accepted when the model sends it again", () => {
    const guard = guardFor();
    const call = choiceOf({ calls: [["bash", { command: "login YOUR_PASSWORD" }]] });
    expect([guard.judge(call).kind, guard.judge(call).kind]).toEqual(["reject", "accept"]);
  });
});

test.each([
  [{ amounts: { "ada@example.com": "a lot" } }, "`amounts.*` has", "ada@example.com"],
  [{ amounts: { 5550123: "a lot" } }, "`amounts.*` has", "5550123"],
  [{ rows: [{ "ada/lovelace": 1 }] }, "`rows.0", "lovelace"],
  [{ notes: { lovelace: "<INSERT_NOTE_HERE>" } }, "a value in", "INSERT_NOTE"],
])("the keys of a map are told to the model, and not to the log: %j", (args, logged, secret) => {
  const map = (values) => ({ type: "object", additionalProperties: values });
  const fields = { amounts: map({ type: "number" }), rows: { items: map(false) }, notes: map(true) };
  const { reason, correction } = judge({ calls: [["pay", args]] }, { tools: [tool("pay", fields)] });
  expect(reason).toContain(logged);
  expect(reason).not.toMatch(/ada|lovelace|555/);
  expect(correction).toContain(secret);
});
