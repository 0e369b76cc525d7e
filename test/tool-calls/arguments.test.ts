import { describe, expect, test } from "vitest";
import { choiceOf, guardFor, judge, outcome, untouched } from "./support/judge.ts";
import { tool } from "./support/tools.ts";

const json = JSON.stringify;
const calling = (name, args) => ({ calls: [[name, args]] });
const A = { path: "a" };

describe("arguments with one reading are repaired", () => {
  test.each([
    ["envelope", "list_dir", json({ arguments: {} }), {}],
    ["double_encoded", "read_file", json(json(A)), A],
    ["double_encoded", "read_file", json(json(json(A))), A],
    ["double_encoded", "list_dir", json("{'path': 'a'}"), A],
    ["double_encoded", "get_time", '"{}"', {}],
    ["envelope", "read_file", { arguments: A }, A],
    ["envelope", "read_file", { name: "read_file", parameters: A }, A],
    ["envelope", "read_file", { type: "function", function: { name: "read_file", arguments: json(A) } }, A],
    ["envelope", "read_file", { read_file: A }, A],
    ["envelope", "read_file", { input: { arguments: A } }, A],
    ["envelope", "read_file", { type: "object", properties: A }, A],
    ["envelope", "read_file", [A], A],
    ["envelope", "list_dir", { args: A }, A],
    ["envelope", "list_dir", { arguments: json(A) }, A],
    ["envelope", "get_time", { name: "get_time", arguments: {} }, {}],
    ["envelope", "createUser", { name: "createUser", arguments: { name: "Ada" } }, { name: "Ada" }],
    ["nested_string", "createUser", { name: "a", tags: '["x", "1"]' }, { name: "a", tags: ["x", "1"] }],
    ["nested_string", "createUser", { name: "a", tags: "['x']" }, { name: "a", tags: ["x"] }],
    [
      "nested_string",
      "add_tasks",
      { tasks: ['{"title": "1", "done": "true"}'] },
      { tasks: [{ title: "1", done: true }] },
    ],
    [
      "nested_string",
      "add_tasks",
      { tasks: "[]", owner: '{"id": "7", "zip": "02134"}', note: "[1]" },
      { tasks: [], owner: { id: 7, zip: "02134" }, note: "[1]" },
    ],
    [
      "scalar_string",
      "bash",
      { command: "1", timeout: "1e3", background: "FALSE" },
      { command: "1", timeout: 1000, background: false },
    ],
    ["scalar_string", "read_file", { path: "a", limit: " -5 " }, { path: "a", limit: -5 }],
    ["scalar_string", "add_tasks", { tasks: [], rank: "3", owner: "null" }, { tasks: [], rank: 3, owner: null }],
    ["null_optional", "read_file", { path: "a", limit: null }, A],
    ["null_optional", "weather.forecast", { city: "a", unit: null }, { city: "a" }],
    [
      "null_optional",
      "add_tasks",
      { tasks: [{ title: "a", done: null }], note: null },
      { tasks: [{ title: "a" }], note: null },
    ],
    [
      "python_literals",
      "bash",
      "{'command': 'echo \"True\"', 'background': True, 'timeout': None}",
      { command: 'echo "True"', background: true },
    ],
    ["python_literals", "createUser", "{'name': 'O\\'Neil', 'tags': ('a', 'b')}", { name: "O'Neil", tags: ["a", "b"] }],
    ["trailing_comma", "createUser", '{"name": "a,}", "tags": ["x",],\n}', { name: "a,}", tags: ["x"] }],
    ["trailing_text", "read_file", '{"path": "a"}}', A],
    ["trailing_text", "read_file", '{"path": "a"}]', A],
    ["trailing_text", "read_file", '{"path": "a"}\n</tool_call>', A],
    ["trailing_text", "read_file", '{"path": "a"}<|call|>', A],
    ["trailing_text", "read_file", '{"path": "a"} // reads the file', A],
    ["trailing_text", "read_file", '{"path": "a"}\n\nNote: I\'ll read "a" first.', A],
    ["code_fence", "read_file", '```json\n{"path": "a"}\n```', A],
    ["control_characters", "bash", '{"command": "a\tb\r\n\\n\u001b"}', { command: "a\tb\r\n\n\u001b" }],
    [
      "repeated_object",
      "read_file",
      '{"path":"a","limit":1}\n{"limit": 1, "path": "a"}{"path":"a","limit":1}',
      { path: "a", limit: 1 },
    ],
    ["repeated_object", "get_time", "{}{}", {}],
    ["empty_arguments", "get_time", "", {}],
    ["empty_arguments", "get_time", " \n", {}],
    ["empty_arguments", "get_time", "null", {}],
    ["empty_arguments", "list_dir", "", {}],
  ])("%s: %s %j", (kind, name, args, repaired) => {
    expect(outcome(calling(name, args))).toEqual({ text: "", calls: [[name, repaired]] });
    expect(judge(calling(name, args)).repairs).toContain(kind);
  });

  test.each([
    '{"name": "a", "id": "ID"}',
    "{'name': 'a', 'id': ID,}",
    json('{"name": "a", "id": ID}'),
    '{"args": {"name": "a", "id": ID}}',
  ])("%s keeps every digit", (args) => {
    const { choice } = judge(calling("createUser", args.replace("ID", "-123456789012345678901234567")));
    expect(choice.toolCalls[0].function.arguments).toBe('{"name":"a","id":-123456789012345678901234567}');
  });

  test.each([
    ["Read_File", "read_file"],
    ["readFile", "read_file"],
    ["read-file", "read_file"],
    [" read_file\n", "read_file"],
    ["functions.read_file", "read_file"],
    ["functions.read_file:0", "read_file"],
    ["functions_read_file", "read_file"],
    ["read_file<|channel|>commentary", "read_file"],
    ["read_file\n</tool_call>", "read_file"],
    ["[TOOL_CALLS]read_file", "read_file"],
    ["<|tool_calls_section_begin|><|tool_call_begin|>read_file", "read_file"],
    ["assistant<|channel|>commentary to=functions.read_file", "read_file"],
    ["LIST DIR", "list_dir"],
  ])("the name %j is %s", (given, name) => {
    expect(outcome(calling(given, A))).toEqual({ text: "", calls: [[name, A]] });
  });

  test("missing and duplicate ids are replaced, and a good one is kept", () => {
    const { choice, repairs } = judge({
      calls: ["x", "x", "", ""].map((id, n) => ["read_file", { path: `${n}.txt` }, id]),
    });
    const ids = choice.toolCalls.map(({ id }) => id);
    expect([ids[0], new Set(ids.filter(Boolean)).size, repairs]).toEqual(["x", 4, ["call_id"]]);
  });

  test("a reply with calls that ends in stop ends in tool_calls", () => {
    expect(judge({ ...calling("get_time", {}), finish: "stop" })).toMatchObject({
      choice: { finishReason: "tool_calls" },
      repairs: ["finish_reason"],
    });
  });
});

describe("the model is asked again", () => {
  test.each([
    ["read_file", '{"path": "a"'],
    ["read_file", '{"path": "a", '],
    ["read_file", json('{"path": "a')],
    ["createUser", { name: "a", tags: '["x", "y' }],
    ["read_file", '{"path": "a"}{"path": "b"}'],
    ["read_file", '{"path": "a"}{"path": "a'],
    ["list_dir", '{}{"path": "a"}'],
    ["read_file", '{"path": "a"}, "limit": 5}'],
    ["read_file", '{"path": "a"} or maybe {"path": "b"}'],
    ["read_file", [A, { path: "b" }]],
    ["read_file", "{'path': 'a', 'path': 'b'}"],
    ["read_file", '{"path": "C:\\docs\\new"}'],
    ["bash", '{"command": "echo "}" done"}'],
    ["bash", "{'command': 'echo it's'}"],
    ["read_file", ""],
    ["read_file", "a.txt"],
    ["read_file", '"a.txt"'],
    ["read_file", { file_path: "a" }],
    ["read_file", { Path: "a" }],
    ["read_file", { path: null }],
    ["read_file", { path: 5 }],
    ["read_file", { path: "a", limit: "5 lines" }],
    ["read_file", { path: "a", limit: "2.5" }],
    ["read_file", { path: "a", limit: "010" }],
    ["read_file", { path: "a", limit: "1,000" }],
    ["read_file", { path: "a", limit: "" }],
    ["read_file", { path: "a", limit: "(5)" }],
    ["read_file", { path: "a", encoding: "utf8" }],
    ["read_file", { name: "write_file", arguments: A }],
    ["read_file", { path: "b", arguments: A }],
    ["list_dir<arg_key>path</arg_key><arg_value>src</arg_value>", {}],
    ["list_dir", { Path: "a" }],
    ["list_dir", { directory: "a" }],
    ["list_dir", { name: "bash", arguments: { command: "ls" } }],
    ["list_dir", { path: "a", detph: 2 }],
    ["bash", { command: "ls", timout: 5 }],
    ["weather.forecast", { city: "<destination_name>" }],
    ["bash", { command: "ls", time_out: 5 }],
    ["bash", { command: "ls", background: "yes" }],
    ["bash", { command: "ls", background: 1 }],
    ["bash", '{"command": "ls", "timeout": NaN}'],
    ["createUser", { name: "a", tags: "x" }],
    ["createUser", { name: "a", tags: ["x", null] }],
    ["weather.forecast", { city: "a", unit: "C" }],
    ["weather.forecast", { city: "a", days: "8" }],
    ["read", A],
    ["read_files", A],
    ["forecast", { city: "a" }],
    ["other.read_file", A],
    ["read_file<|channel|>commentary to=functions.list_dir", A],
    ["", A],
    ["constructor", {}],
  ])("for %j with %j", (name, args) => {
    expect(outcome(calling(name, args))).toBe("retry");
  });

  test.each([
    "<INSERT_PATH_HERE>",
    "<path>",
    "[path]",
    "{path}",
    "{{path}}",
    `\${path}`,
    "<file_path>",
    "<path to file>",
    "<path/to/file>",
    "<your-file>",
    "YOUR_PATH_HERE",
    "PATH_HERE",
    "[INSERT PATH]",
    "<PLACEHOLDER>",
    "PLACEHOLDER",
    "<filename>",
    "<string>",
    "/home/<YOUR_USERNAME>/a",
  ])("for the placeholder %s", (path) => {
    expect(judge(calling("read_file", { path })).reason).toContain("placeholder");
  });

  test("where two tools fit a name", () => {
    expect(outcome(calling("GetUser", {}), { tools: [tool("get_user"), tool("getUser")] })).toBe("retry");
  });

  test("for a whole call in a reply that ran out of tokens", () => {
    expect(outcome({ ...calling("read_file", A), finish: "length" })).toBe("retry");
  });

  test("where the server announces a call and sends none", () => {
    expect(outcome({ text: "Reading.", finish: "tool_calls" })).toBe("retry");
  });

  test("once when every argument is blank", () => {
    const guard = guardFor();
    const blank = choiceOf(calling("write_file", { path: "", content: " " }));
    expect([guard.judge(blank).kind, guard.judge(blank).kind]).toEqual(["reject", "accept"]);
  });

  test("with the exact error and the tools, while the reason quotes no value", () => {
    const { reason, correction } = judge(calling("weather.forecast", { city: "Oslo", unit: "kelvin" }));
    expect(reason).toBe("in the arguments of weather.forecast, `unit` is not one of the allowed values");
    for (const part of [reason, '["c","f"]', "read_file, write_file, bash"]) expect(correction).toContain(part);
  });
});

describe("a valid call passes byte for byte", () => {
  test.each([
    ["read_file", '{ "limit" : 1.0e1,\n"path":"\\u0061\\/" }'],
    ["set_option", { key: "007", value: "true", extra: '{"a": 1}' }],
    ["set_option", { key: "a", extra: null }],
    ["add_tasks", { tasks: [], note: "null" }],
    ["bash", { command: "ls", description: "Lists the files" }],
    ["list_dir", {}],
    ["list_dir", { path: "" }],
    ...[
      "",
      "<div>",
      "<br/>",
      "<user_id>",
      "[TODO]",
      "{{ user.name }}",
      "[]",
      "{}",
      "<input disabled>",
      "key = YOUR_KEY_HERE\n",
      "Dear [Your Name],\nwelcome.",
    ].map((content) => ["write_file", { path: "app/[id]/page.tsx", content }]),
  ])("%s %j", (name, args) => {
    expect(judge(calling(name, args))).toEqual(untouched(calling(name, args)));
  });

  test("with fields of its own, where the schema invites them", () => {
    const answer = calling("tag", { colours: "red" });
    const tools = [tool("tag", { colour: { type: "string" } }, [], { additionalProperties: true })];
    expect(judge(answer, { tools })).toEqual(untouched(answer));
  });

  test("with a field that is named like an envelope", () => {
    const answer = calling("run", { arguments: { path: "a" } });
    expect(
      judge(answer, { tools: [tool("run", { arguments: { type: "object" }, path: { type: "string" } })] }),
    ).toEqual(untouched(answer));
  });

  test("with a placeholder that the conversation showed", () => {
    const answer = calling("bash", { command: "<INSERT_NAME_HERE>" });
    expect(judge(answer, { messages: [{ role: "user", content: "Find <INSERT_NAME_HERE>." }] })).toEqual(
      untouched(answer),
    );
  });
});

describe("tool_choice and parallel_tool_calls", () => {
  const named = { tool_choice: { type: "function", function: { name: "get_time" } } };
  const allowed = {
    tool_choice: { type: "allowed_tools", allowed_tools: { mode: "auto", tools: [named.tool_choice] } },
  };
  const two = {
    calls: [
      ["get_time", {}],
      ["read_file", A],
    ],
  };
  test.each([
    [{ tool_choice: "required" }, "Done.", "reject"],
    [{ tool_choice: "required" }, "[get_time()]", "accept"],
    [{ tool_choice: "none" }, calling("get_time", {}), "reject"],
    [named, calling("get_time", {}), "accept"],
    [named, calling("read_file", A), "reject"],
    [named, "Done.", "reject"],
    [allowed, "Done.", "accept"],
    [allowed, two, "reject"],
    [{ parallel_tool_calls: false }, two, "reject"],
    [{ tool_choice: "required" }, { messageExtra: { refusal: "No." } }, "accept"],
  ])("%j with %j: %s", (request, answer, kind) => {
    expect(judge(answer, request).kind).toBe(kind);
  });
});

describe("each check can be turned off alone", () => {
  const faults = {
    validate_json: calling("read_file", '{"path": '),
    validate_schema: calling("read_file", { limit: 1 }),
    validate_tool_names: calling("nothing", {}),
    validate_plausibility: calling("read_file", { path: "<path>" }),
  };
  test.each(Object.keys(faults))("%s", (key) => {
    const passing = Object.keys(faults).filter((name) => judge(faults[name], {}, { [key]: false }).kind === "accept");
    expect(passing).toEqual([key]);
  });

  test("without repair, what would be repaired is asked for again", () => {
    for (const answer of ["[get_time()]", calling("Get_Time", {}), calling("read_file", '{"path": "a",}')])
      expect(outcome(answer, {}, { repair: false })).toBe("retry");
  });
});
