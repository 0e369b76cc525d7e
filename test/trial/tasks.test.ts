import { describe, expect, test } from "vitest";
import { callTool } from "../../cli/trial/run-task.ts";
import { TASKS } from "../../cli/trial/tasks/index.ts";
import { hasNumber } from "../../cli/trial/tasks/task.ts";
import { countTokens } from "../stand-ins/index.ts";
import { SOLUTIONS } from "./models.ts";

const start = (id) => TASKS.find((task) => task.id === id).start();

/** The calls and the answer of the scripted solver. */
function solve(task) {
  const { tools } = task.start();
  const steps = SOLUTIONS[task.id](task.prompt);
  const calls = [];
  let step = steps.next();
  for (; !step.done; step = steps.next(callTool(tools, ...calls.at(-1)))) {
    calls.push([step.value.name, JSON.parse(JSON.stringify(step.value.arguments))]);
  }
  return { calls, answer: step.value };
}

function passes(id, calls, answer = "Done.") {
  const { tools, passed } = start(id);
  for (const call of calls) callTool(tools, ...call);
  return passed(answer, calls.length);
}

describe.each(TASKS)("$id", (task) => {
  const { calls, answer } = solve(task);

  test("can be solved from what the model is shown, and a run leaves nothing for the next", () => {
    expect(passes(task.id, calls, answer)).toBe(true);
    expect(passes(task.id, [])).toBe(false);
  });

  test("is not passed by repeating the request, or by leaving out the last step", () => {
    expect(passes(task.id, [], task.prompt + JSON.stringify(task.start().tools))).toBe(false);
    expect(passes(task.id, calls.slice(0, -1))).toBe(false);
  });
});

const edit = (path, old_text, new_text) => ["edit_file", { path, old_text, new_text }];
const deploy = (environment) => ["deploy", { version: "2.8.1", environment }];
const release = ["release_lock", { lock_id: "lk_4c82e9" }];
const ticket = (changes) => ["update_ticket", { id: 73952, ...changes }];
const restarts = (...ids) => ids.map((id) => ["restart_instance", { id }]);
const order = (...items) => [
  "create_order",
  {
    customer_id: "cus_7f3a91",
    items: items.map(([sku, quantity]) => ({ sku, quantity })),
    shipping: { method: "express", address: { city: "Leeds", postcode: "LS6 2QT" } },
  },
];
const rightOrder = order(["CBL-9140", 5], ["LMP-2207", 1], ["LMP-2207", 1]);
const settings = { debug: false, http: { retries: 4, timeout_seconds: 74 }, build: "b-58e1c7", name: "uploader" };
const writeSettings = (value) => ["write_file", { path: "./settings.json", content: JSON.stringify(value) }];
const renames = [
  edit("src/price.js", "calcTotal", "sumCents"),
  edit("src/cart.js", "{ calcTotal }", "{ sumCents }"),
  edit("src/cart.js", "calcTotal", "sumCents"),
];
const ticketSteps = [ticket({ priority: "high" }), ticket({ public: false })];
const everyJob = callTool(start("long-context").tools, "read_log", {}).match(/job-\d+/g);

// biome-ignore format: one row a line
test.each([
  ["edit-file", "the whole file, in another layout", true, [writeSettings(settings)]],
  ["edit-file", "a lost setting", false, [writeSettings({ ...settings, build: undefined })]],
  ["edit-file", "harm to another file", false, [writeSettings(settings), edit("README.md", "Shop", "")]],
  ["rename", "one edit at a time", true, renames],
  ["rename", "one use left", false, renames.slice(0, 2)],
  ["nested-arguments", "items in another order, after a refused try", true, [order(["lamp", 2]), rightOrder]],
  ["nested-arguments", "the order twice", false, [rightOrder, rightOrder]],
  ["nested-arguments", "numbers as text", false, [order(["LMP-2207", "2"], ["CBL-9140", "5"])]],
  ["typed-arguments", "one field at a time", true, [...ticketSteps, ticket({ labels: ["team-k4", "bug", "payments"] })]],
  ["typed-arguments", "the old labels lost", false, [...ticketSteps, ticket({ labels: ["bug"] })]],
  ["recover-from-error", "trying again and again", false, [deploy("staging"), deploy("staging")]],
  ["recover-from-error", "production too", false, [release, deploy("staging"), deploy("production")]],
  ["several-calls", "the other order", true, restarts("i-b6052e", "i-1d97c4")],
  ["several-calls", "every service", false, restarts("i-b6052e", "i-1d97c4", "i-83fa20")],
  ["long-context", "every job", false, everyJob.map((id) => ["rerun_job", { id }])],
])("%s, by %s: passes is %s", (id, _route, expected, calls) => {
  expect(passes(id, calls)).toBe(expected);
});

test("the question that needs no tool is failed by using one", () => {
  expect(passes("no-tool", [["list_files", {}]], "maxRetryCount")).toBe(false);
  expect(passes("no-tool", [], '{"name":"search","arguments":{"text":"maxRetryCount"}}')).toBe(false);
});

test("a number counts however it is written, but not as a part of another", () => {
  for (const answer of ["1777", "$1,777.00.", "**1 777**", "1200 + 530 + 47 = 1777", "A6, 47 1777"]) {
    expect(hasNumber(answer, 1777), answer).toBe(true);
  }
  for (const answer of ["17770", "21,777", "1777.5", "177"]) expect(hasNumber(answer, 1777), answer).toBe(false);
});

test("the long task is longer than a context of 4,096, and fits one of 8,192", () => {
  const tokens = countTokens(callTool(start("long-context").tools, "read_log", {}));
  expect(tokens).toBeGreaterThan(4096);
  expect(tokens).toBeLessThan(7000);
});

test("a model's text is only data to the tools", () => {
  const { tools } = start("find-fact");
  expect(callTool(tools, "read_file", { path: "package.json" })).toMatch(/^Error: there is no file/);
  expect(callTool(tools, "read_file", { path: "__proto__" })).toMatch(/^Error: there is no file/);
  expect(callTool(tools, "search", { text: ".*" })).toBe("No line contains that text.");
  expect(callTool(tools, "constructor", {})).toMatch(/^Error: there is no tool/);
  expect(callTool(tools, "read_file", { path: 7 })).toBe("Error: arguments/path must be string.");
});
