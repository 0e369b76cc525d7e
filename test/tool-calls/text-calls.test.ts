// Model-written variants of the dialects, as servers and models mangle them, and text that only resembles them.
import { expect, test } from "vitest";
import { guardFor, judge, kindOf, outcome, released, untouched } from "./support/judge.ts";

const READ = ["read_file", { path: "a.txt" }];
const TIME = ["get_time", {}];
const ARGS = '{"path": "a.txt"}';
const CALL = `{"name": "read_file", "arguments": ${ARGS}}`;
const CALL_2 = '{"name": "get_time", "arguments": {}}';
const QWEN = "<function=read_file>\n<parameter=path>\na.txt\n</parameter>\n</function>";
const INVOKE = '<invoke name="read_file">\n<parameter name="path">a.txt</parameter>\n</invoke>';
const fenced = (text, language = "json") => `\`\`\`${language}\n${text}\n\`\`\``;

test.each([
  `<tool_call>${CALL}`,
  `${CALL}\n</tool_call>`,
  `<tool_call>\n<tool_call>\n${CALL}\n</tool_call>`,
  `<tool_call>\r\n${CALL}\r\n</tool_call>\r\n`,
  `<tool_call>\n${fenced(CALL)}\n</tool_call><|im_end|>`,
  `<tool_call>${CALL}</tool_call><|endoftext|>`,
  `<tool_call>{"arguments": ${ARGS}, "name": "read_file"}</tool_call>`,
  `<tool_call>{'name': 'read_file', 'arguments': {'path': 'a.txt',},}</tool_call>`,
  `<tool_call>{"name": "read_file", "arguments": ${JSON.stringify(ARGS)}}</tool_call>`,
  `<tool_call>{"name": "functions.Read_File", "arguments": ${ARGS}}</tool_call>`,
  `<tool_call>${CALL}}</tool_call>`,
  `<tool_call>[${CALL}]</tool_call>`,
  `<tool_call>read_file(path="a.txt")</tool_call>`,
  `<tool_call>read_file\n${ARGS}\n</tool_call>`,
  `<tools>\n${CALL}\n</tools>`,
  `<function_call>${CALL}</function_call>`,
  `<|tool_call|>[${CALL}]<|/tool_call|>`,
  `functools[${CALL}]`,
  `[TOOL_REQUEST]\n${CALL}\n[END_TOOL_REQUEST]`,
  fenced(`<tool_call>\n${CALL}\n</tool_call>`, "xml"),
  `${QWEN}\n</tool_call>`,
  `<tool_call>\n${QWEN}`,
  QWEN.replaceAll("\n", ""),
  QWEN.replaceAll("\n", "\r\n"),
  QWEN.replace("</parameter>\n", ""),
  `<tool_call>\n${QWEN.replace("</function>", "")}</tool_call>`,
  "<tool_call>\n  <function=read_file>\n    <parameter=path>a.txt</parameter>\n  </function>\n</tool_call>",
  '<tool_call>\n<function name="read_file">\n<parameter name="path">a.txt</parameter>\n</function>\n</tool_call>',
  `<seed:tool_call>\n${QWEN}\n</seed:tool_call>`,
  `<function=read_file>${ARGS}`,
  `<function=read_file${ARGS}</function>`,
  `{"type": "function", "name": "read_file", "parameters": ${ARGS}}`,
  `<|python_tag|>{"type": "function", "function": ${CALL}}<|eot_id|>`,
  `{"tool_calls": [{"id": "call_1", "type": "function", "function": ${CALL}}]}`,
  `{"tool": "read_file", "args": ${ARGS}}`,
  `\n\n  ${CALL}  \n`,
  fenced(CALL, ""),
  fenced(`[${CALL}]`),
  fenced(CALL, "tool_call"),
  "[read_file(path='a.txt')]",
  '[ read_file( path = "a.txt", ) ]',
  'read_file(path="a.txt")',
  '<|python_start|>[read_file(path="a.txt")]<|python_end|><|eot|>',
  '<|python_tag|>[read_file(path="a.txt")]<|eot_id|>',
  '<function_calls>read_file(path="a.txt")</function_calls>',
  fenced('print(default_api.read_file(path="a.txt"))', "tool_code"),
  `[TOOL_CALLS] [{"name": "read_file", "arguments": ${ARGS}, "id": "a1B2c3D4e"}]</s>`,
  `[TOOL_CALLS]${CALL}`,
  `[TOOL_CALLS]read_file[CALL_ID]a1B2c3D4e[ARGS]${ARGS}`,
  `[TOOL_CALLS]read_file${ARGS}`,
  `read_file[ARGS]${ARGS}`,
  `read_file${ARGS}`,
  "read_file\n<arg_key>path</arg_key>\n<arg_value>a.txt</arg_value>\n</tool_call>",
  "read_file<arg_key>path</arg_key><arg_value>a.txt</arg_value>",
  `<|start|>assistant to=functions.read_file<|channel|>commentary json<|message|>${ARGS}<|call|>`,
  `<|channel|>analysis to=functions.read_file code<|message|>${ARGS}`,
  `<|channel|>commentary to=functions.read_file<|channel|>commentary<|message|>${ARGS}`,
  `<|channel|>commentary to=read_file <|constrain|>json<|message|>${ARGS}`,
  `analysisWe need the file.assistantcommentary to=functions.read_file json${ARGS}`,
  `commentary to=functions.read_file json${ARGS}`,
  ` to=functions.read_filejson${ARGS}`,
  "<start_function_call>call:read_file{path:<escape>a.txt<escape>}<end_function_call>",
  '<|tool_call>call:read_file{path:<|"|>a.txt<|"|>}<tool_call|><|tool_response>',
  "call:read_file{path:a.txt}",
  '<|tool_call>call:read_file{path: "a.txt"}<tool_call|>',
  `<|tool_call>call:read_file${ARGS}<tool_call|><end_of_turn>`,
  `<｜tool▁call▁begin｜>read_file<｜tool▁sep｜>${ARGS}<｜tool▁call▁end｜><｜end▁of▁sentence｜>`,
  `<|tool▁calls▁begin|><|tool▁call▁begin|>read_file<|tool▁sep|>${ARGS}<|tool▁call▁end|><|tool▁calls▁end|>`,
  `function<｜tool▁sep｜>read_file\n${fenced(ARGS)}`,
  `functionread_file\n${fenced(ARGS)}`,
  '<｜DSML｜tool_calls>\n<｜DSML｜invoke name="read_file">\n<｜DSML｜parameter name="path" string="true">a.txt</｜DSML｜parameter>\n</｜DSML｜invoke>\n</｜DSML｜tool_calls>',
  '<function_calls>\n<invoke name="read_file">\n<parameter name="path" string="true">a.txt</parameter>\n</invoke>\n</function_calls>',
  `<|tool_call_begin|> functions.read_file:3 <|tool_call_argument_begin|> ${ARGS} <|tool_call_end|>`,
  `<|tool_calls_section_begin|><|tool_call_begin|>read_file:0<|tool_call_argument_begin|>${ARGS}<|tool_call_end|>`,
  `functions.read_file:0${ARGS}`,
  INVOKE,
  `${INVOKE}\n</minimax:tool_call>`,
  `<minimax:tool_call>\n${INVOKE.replaceAll('"', "")}\n</minimax:tool_call>`,
  `<tool_calls>\n${CALL}\n</tool_calls>`,
  ...["｜｜DSML｜｜ ", "‖DSML‖", " | DSML | "].map((mark) =>
    `<calls>\n${INVOKE}\n</calls>`.replace(/<\/?/g, `$&${mark}`),
  ),
  INVOKE.replaceAll("invoke", "function"),
  '<|tool_call>call:read_file(path: "a.txt")<tool_call|>',
  `<|START_ACTION|>[{"tool_call_id": "0", "tool_name": "read_file", "parameters": ${ARGS}}]<|END_ACTION|>`,
  `<|action_start|><|plugin|>${CALL}<|action_end|>`,
  `{"tool_call": "read_file", "parameters": ${ARGS}}`,
  `{"action": "read_file", "action_input": ${ARGS}}`,
  `{"function_name": "read_file", "function_args": ${ARGS}}`,
  `{"read_file": ${ARGS}}`,
  `[{"read_file": ${ARGS}}]`,
  `<answer>\n<tool_calls>[${CALL}]</tool_calls>\n</answer>`,
  `<tool_call:6124c78e>read_file<tool_sep:6124c78e>${ARGS}<end_of_tool_call:6124c78e>`,
  `<longcat_tool_call>\n${CALL}\n</longcat_tool_call>`,
  `<steptml:toolcall>\n${INVOKE.replace(/<\/?/g, "$&steptml:")}\n</steptml:toolcall>`,
  INVOKE.replace(/<\/?/g, "$&atem:").replace("read_file", "default.read_file"),
  `<|open|>call tool="read_file" index="1"<|sep|><|open|>json type="object"<|sep|>${ARGS}<|close|>json<|sep|><|close|>call<|sep|>`,
  fenced('read_file(path="a.txt")', "python"),
])("%j is a call", (text) => {
  expect(outcome(text)).toEqual({ text: "", calls: [READ] });
});

test.each([
  [`Reading it.<tool_call>${CALL}</tool_call>`, "Reading it.", [READ]],
  [`Let me look [TOOL_CALLS]read_file[ARGS]${ARGS}`, "Let me look ", [READ]],
  [`Let me look.read_file${ARGS}`, "Let me look.", [READ]],
  [
    `First the file.\n<tool_call>${CALL}</tool_call>\nThen the time.\n<tool_call>${CALL_2}</tool_call>`,
    "First the file.\nThen the time.",
    [READ, TIME],
  ],
  [`I'll read it.\n<tool_call>${CALL}</tool_call>\nOne moment.`, "I'll read it.\nOne moment.", [READ]],
  [
    `<tool_call>${CALL}</tool_call>\nI'll summarise the log once I have it.`,
    "I'll summarise the log once I have it.",
    [READ],
  ],
  [`<tool_call>${CALL}\n${CALL_2}</tool_call>`, "", [READ, TIME]],
  [`<tool_call>${CALL}\n<tool_call>${CALL_2}`, "", [READ, TIME]],
  [`${fenced(CALL)}\n${fenced(CALL_2)}`, "", [READ, TIME]],
  ['<tool_call>{"name": "get_time"}</tool_call>', "", [TIME]],
  ["<tool_call>get_time</tool_call>", "", [TIME]],
  ["[get_time()]", "", [TIME]],
  ["call:read_file{limit:5,path:2024}", "", [["read_file", { path: "2024", limit: 5 }]]],
  [
    `<|channel|>commentary<|message|>Reading it.<|end|><|start|>assistant<|channel|>commentary to=functions.read_file<|message|>${ARGS}<|call|>`,
    "Reading it.",
    [READ],
  ],
  [
    "<|channel|>analysis<|message|>Easy.<|end|><|start|>assistant<|channel|>final<|message|>It is 4.<|return|>",
    "It is 4.",
    [],
  ],
  [
    "<function=bash>\n<parameter=command>\nls\n</parameter>\n<parameter=background>\nTrue\n</parameter>\n</function>",
    "",
    [["bash", { command: "ls", background: true }]],
  ],
  [
    "<function=createUser>\n<parameter=name>\nNone\n</parameter>\n<parameter=tags>\n['a']\n</parameter>\n<parameter=id>\nNone\n</parameter>\n</function>",
    "",
    [["createUser", { name: "None", tags: ["a"] }]],
  ],
  [
    "[write_file(path='it\\'s (1).txt', content='''a\n\"b\"]''')]",
    "",
    [["write_file", { path: "it's (1).txt", content: 'a\n"b"]' }]],
  ],
])("%j is text and calls", (answer, text, calls) => {
  expect(outcome(answer)).toEqual({ text, calls });
});

test.each([
  "<tool_call>",
  "<tool_call>\n</tool_call>",
  "I'll read it.\n<tool_call>\n",
  `<tool_call>\n${CALL}\n<tool_call>`,
  "[TOOL_CALLS]",
  `<|tool_start|>${CALL}<|tool_end|>`,
  `Reading.\n<toolcall>${CALL}</toolcall>`,
  `<tool_call name="read_file">${ARGS}</tool_call>`,
  `<tool_use>\n<name>read_file</name>\n<arguments>${ARGS}</arguments>\n</tool_use>`,
  "Reading.<tool_call><parameter=path>a.txt</parameter></function></tool_call>",
  "[TOOL_CALLS]read_file",
  "[TOOL_CALLS][]",
  '<tool_call>{"name": "read_file", "arguments": {"path": "a.txt"}</tool_call>',
  '<tool_call>{"name": "bash", "arguments": {"command": "echo "hi" there"}}</tool_call>',
  '<tool_call>{"name": "bash", "arguments": {"command": "ls"}, "timeout": 5}</tool_call>',
  '<tool_call>{"name": "bash", "arguments": {"command": "ls"}}, "timeout": 5}}</tool_call>',
  `<tool_call>${ARGS}</tool_call>`,
  "<tool_call>\nRead the file a.txt\n</tool_call>",
  `<tool_call>${CALL}</tool_call>\n<tool_call>{"name": "bash", "argu`,
  `<tool_call>${CALL}</tool_call>\n<tool_response>hello</tool_response>\nThe file says hello.`,
  '{"name": "bash", "arguments": {"command": "rm -r bui',
  "<function=bash>\n<parameter=command>\nrm -r build/",
  "<function=bash>\n<parameter=command>\nls\n</parameter>\n",
  "<function=bash>\n<parameter=command>\nls\n</parameter>\n<parameter=command>\npwd\n</parameter>\n</function>",
  "<function=read_file>\n<parameter=path>\na\n</parameter>\n<parameter=limit>\nten\n</parameter>\n</function>",
  "<function=write_file>\n<parameter=path>a.txt\n<parameter=content>hi</parameter>\n</function>",
  "<function=bash>\n<parameter=command>ls<parameter=timeout>5</parameter>\n</function>",
  '<invoke name="bash"><parameter name="command">ls<parameter name="timeout">5</parameter></invoke>',
  "<tool_call>bash<arg_key>command</arg_key><arg_value>ls<arg_key>timeout</arg_key><arg_value>5</arg_value></tool_call>",
  '[read_file("a.txt")]',
  "[read_file(path=filename)]",
  '[read_file(path="a" + ".txt")]',
  '[read_file(path="a.txt"), get_ti',
  `[TOOL_CALLS]read_file[ARGS]${ARGS}{"path": "b.txt"}`,
  '<|tool_call>call:bash{command:<|"|>rm -r bui}<tool_call|>',
  '<|channel|>commentary to=browser.search <|constrain|>json<|message|>{"query": "a"}<|call|>',
  "<|channel|>analysis<|message|>Let me think.<|end|>",
  "</think>\n\n",
  "Let me think.\n</think>\n\n",
])("%j is asked for again", (text) => {
  expect(outcome(text)).toBe("retry");
});

test.each([
  '{"name": "Ada", "age": 36}',
  '{"name": "bash", "version": "5.2"}',
  '{"name": "read_file", "description": "Reads a file.", "parameters": {"type": "object", "properties": {}}}',
  '{"name": "resnet", "parameters": {"layers": 50}}',
  '{"name": "my-job", "arguments": ["--fast"]}',
  '[{"name": "read_file"}, {"name": "bash"}]',
  '{"type": "function", "function": {"name": "bash", "parameters": {"type": "object", "properties": {}}}}',
  '{"input": {"a": 1}, "output": 2}',
  `${fenced(CALL)}\n\nThat is the body to post to your endpoint.`,
  `${CALL} is the JSON that you asked about.`,
  'read_file(path="a.txt") returns the text of the file.',
  "get_time() takes no arguments.",
  "Use [read_file(path)] in your notes, or see [read_file](docs/read.md).",
  "[get_time()](https://example.com/docs) is documented here.",
  "[1, 2, 3]",
  "<|im_end|> ends a turn in ChatML.",
  '<toolbar>{"name": "Ada"}</toolbar>',
  '<tools>\n{"type": "function", "function": {"name": "bash", "parameters": {}, "description": "A shell."}}\n</tools>',
  "[sorted(x), len(x)]",
  "bash is a shell. bash(1) is its manual page.",
  "<tool_call> is the tag that Hermes models use.",
  "Qwen wraps calls in <tool_call> and </tool_call> tags, and Mistral starts with [TOOL_CALLS]",
  "Qwen writes <function=name> and then <parameter=key>value</parameter> for each argument.",
  'The shape is <tool_call>{"name": ..., "arguments": ...}</tool_call>, with JSON inside.',
  "The tokens are:\n- <tool_call>\n- </tool_call>\n- [TOOL_CALLS]\n- <|python_tag|>",
  "gpt-oss uses <|channel|>commentary for calls and <|channel|>final for answers.",
  "<tools>\n  <hammer/>\n</tools>",
  "analysisResult is undefined because the promise was not awaited.",
  "if (a < b && c[0] > d) { return; }",
])("%j is left alone", (text) => {
  expect(judge(text)).toEqual(untouched(text));
});

const TAGGED = `<tool_call>\n${CALL}\n</tool_call>`;

test.each([
  "The offending line in your log is:",
  "Qwen represents it as follows:",
  "A typical tool call:",
  "A tool call has this shape:",
  "### Example call",
  "Here's what a call looks like.",
  "Imagine the model replies:",
  "Don't run this:",
  "Never do this:",
  "Shall I run this?",
  "If you confirm, I will send:",
  "I'll wait for your approval before sending this:",
  "Zum Beispiel:",
  "例如：",
  "Der Aufruf sähe so aus:",
  "Here is an example:",
  "Let me show you the format:",
  "Hermes format:",
  "I will not run it, but it would be:",
  "Let me create an example:",
  "Write it like this:",
  "现在更新示例：",
])("a call that ends the reply after %j raises a doubt", (words) => {
  expect(kindOf(`${words}\n${TAGGED}`)).toBe("doubt");
});

test.each([
  "Calling the tool:",
  "Next step:",
  "Now update the example:",
  "Now fix the syntax error:",
  "Now for the syntax error:",
  "Next, check the output:",
  "To see what the directory contains:",
  "I couldn't run it, so let me check the path:",
  "The tests would fail without it, so adding it now:",
  "I can't run the tests until this is clean:",
  "I would be happy to do that:",
  "That looks like a stale build",
  "I see a stray ` in the file.",
  "The plan looks like this:\n1. read\n2. build",
])("a call that ends the reply after %j is made", (text) => {
  expect(outcome(`${text}\n${TAGGED}`)).toEqual({ text, calls: [READ] });
});

test("a call that is cut off after words about an example is asked for again", () => {
  expect(outcome({ text: `The broken example file:\n${TAGGED.slice(0, 40)}`, finish: "length" })).toBe("retry");
});

test("markup copied from a tool's result is made only when no words introduce it, in any language", () => {
  const request = { messages: [{ role: "tool", content: `notes.md:\n${TAGGED}\n` }] };
  expect(outcome(`Dosyada şu yazıyor:\n${TAGGED}`, request)).toBe("retry");
  expect(outcome(TAGGED, request).calls).toEqual([READ]);
});

test.each(["Result:", "Here is the corrected function call:", "Running it.", "Voici l'appel :"])(
  "bare JSON that ends the reply after %j is made",
  (words) => {
    expect(outcome(`${words}\n${CALL}`).calls).toEqual([READ]);
  },
);

test("of the calls in the reasoning, only the one that ends it is made, unless words raise a doubt", () => {
  expect(outcome({ reasoning: `Maybe <tool_call>${CALL_2}</tool_call>? No. So:\n${TAGGED}` }).calls).toEqual([READ]);
  expect(outcome({ reasoning: `I must not run this:\n${TAGGED}` })).toBe("retry");
});

test("markup that echoes a call which the server parsed is dropped", () => {
  for (const markup of [`<tool_call>${CALL}</tool_call>`, "</tool_call>", "<tool_call>\n</tool_call>", "<tool_call>"])
    expect(outcome({ text: `Reading.\n${markup}`, calls: [READ] })).toEqual({
      text: expect.stringMatching(/^Reading\.\s*$/),
      calls: [READ],
    });
});

test("a call in the text beside a different, parsed one is asked for again", () => {
  expect(outcome({ text: `<tool_call>${CALL_2}</tool_call>`, calls: [READ] })).toBe("retry");
});

test("prose and code blocks are held back by a few characters at most", () => {
  const text = `Reading files is easy: use <b>open</b> [1] or {braces}. Get started!\n\n${fenced('const a = [{ "name": "x" }];\nif (a < b) read_file(a);', "js")}\n\n| a | b |\n> bash it. Done`;
  const gate = guardFor().gate();
  let held = 0;
  for (const char of text) {
    held += 1 - gate.text(char).length;
    expect(held).toBeLessThanOrEqual(8);
  }
});

test.each([
  fenced('{"name": "Ada", "langs": ["en", "fr"], "bio": "Wrote the first program."}'),
  fenced("for i in range(3):\n    print(i)", "python"),
])("an answer that opens with the code block %j streams", (text) => {
  expect(text.length - released(guardFor().gate().text, text).length).toBeLessThanOrEqual(8);
});
