import { readdirSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { packageFile } from "../../cli/assets.ts";
import { loadConfig } from "../../cli/config-file.ts";
import { STAND_INS } from "../stand-ins/index.ts";
import { groupOf, hearthgate, PATIENT, run } from "../start/support.ts";
import { scratchFolder } from "../support/scratch.ts";
import { byName, careless, looping, markup, perfect, taskIn, useless } from "./models.ts";

async function serve(kind, options) {
  const server = await STAND_INS[kind]({ speedUp: Infinity, ...options });
  onTestFinished(() => server.stop());
  return server;
}

function trial(urls, args = [], { env = {}, start = hearthgate } = {}) {
  const cwd = scratchFolder();
  const running = start(["trial", ...args], { cwd, env: { HEARTHGATE_DISCOVER: urls.join(), ...env } });
  const streams = { stdout: "", stderr: "" };
  for (const name in streams) running.child[name].on("data", (text) => (streams[name] += text));
  return Object.assign(running, { cwd, ended: running.exited.then((code) => ({ code, ...streams })) });
}

const outcomes = ({ tasks }, way) => [...new Set(tasks.map((task) => task[way].outcome))].sort();

test("tells scripted models apart, one model at a time, and never asks a cloud model", async () => {
  const scripts = { perfect, markup, careless, looping, useless };
  const models = [...Object.keys(scripts), { id: "toolless", tools: false }, "large:cloud"];
  const ollama = await serve("ollama", { models, script: byName(scripts) });
  const liteLlm = await serve("mlx", { models: ["hosted"] });
  const running = trial([ollama.url, `litellm=${liteLlm.url}`], ["--json"], { env: { OPENROUTER_API_KEY: "sk-or-1" } });
  const { code, stdout, stderr } = await running.ended;

  expect(code).toBe(0);
  const report = JSON.parse(stdout);
  expect(report.models.map(({ name, status, passed }) => [name, status, passed.bare, passed.guarded])).toEqual([
    ["perfect", "complete", 12, 12],
    ["markup", "complete", 1, 12],
    ["careless", "complete", 1, 12],
    ["looping", "complete", 0, 0],
    ["useless", "complete", 0, 0],
    ["toolless", "no_tools", 0, 0],
  ]);
  const [best, repaired, retried, looped] = report.models;
  expect(best).toMatchObject({ repaired_calls: 0, retries: 0, quantization: "Q4_K_M" });
  expect(best.server).toEqual({ kind: "ollama", version: "0.33.0" });
  expect(repaired.repaired_calls).toBe(best.tasks.reduce((calls, { bare }) => calls + bare.calls, 0));
  expect([retried.retries, outcomes(retried, "bare")]).toEqual([11, ["bad_call", "passed"]]);
  expect([outcomes(looped, "bare"), outcomes(looped, "guarded")]).toEqual([["loop"], ["loop"]]);
  expect(looped.tasks[0].bare.turns).toBe(5);
  expect(report.chain.toSorted()).toEqual(["careless", "markup", "perfect"]);
  expect(report).toMatchObject({ format_version: 1, stopped: false });
  expect(report.machine).toMatchObject({ chip: cpus()[0].model.trim(), memory_bytes: totalmem() });
  expect(stderr).toMatch(/1\/12 find-fact +bare: passed, guarded: passed \(about \d+ (s|min) left\)/);

  const { loads, generations, mostAtOnce } = ollama.books;
  expect(loads.map(({ model }) => model)).toEqual(Object.keys(scripts));
  expect(mostAtOnce).toBe(1);
  expect(generations.filter(({ shown }) => shown.model === "large:cloud")).toEqual([]);
  expect(liteLlm.books.requests).toEqual([]);
  expect(readdirSync(running.cwd)).toEqual([]);

  // The server cannot tell a bare request from a guarded one, so each must have come exactly twice.
  const seen = generations
    .filter(({ shown }) => shown.model === "perfect" && taskIn(shown))
    .map(({ shown: { messages, tools, body } }) => JSON.stringify([messages, tools, body.options, body.think]));
  expect(new Set([...Map.groupBy(seen, (request) => request).values()].map(({ length }) => length))).toEqual(
    new Set([2]),
  );
}, 180_000);

test("prints a table and a chain that loads, with a hostile name as plain text", async () => {
  const id = 'good\x1b[2J"\n: #x';
  const server = await serve("lm-studio", { models: [id, "other"], script: markup });
  const { code, stdout, stderr } = await trial([server.url], ["--model", id]).ended;

  expect(code).toBe(0);
  expect(stdout).toMatch(/^good\\u001b\S+ #x +1\/12 +12\/12 +[1-9]\d* +0 /m);
  expect(stdout + stderr).not.toMatch(/\bother\b|[^\P{Cc}\n]/u);
  const folder = scratchFolder({ "hearthgate.yaml": stdout.slice(stdout.indexOf("# Save")) });
  const { tiers, reliability } = loadConfig(join(folder, "hearthgate.yaml"));
  expect(reliability.escalation.chain.map((tier) => tiers[tier][0].model)).toEqual([id]);
});

test("reports a small context, and keeps a model's path out of the JSON", async () => {
  const models = [{ id: "/Users/alice/models/small.gguf" }];
  const server = await serve("llama.cpp", { models, context: 4096, slots: 1, script: perfect });
  const { stdout } = await trial([server.url], ["--json"]).ended;

  expect(stdout).not.toMatch(/alice|Users|127\.0/);
  const [model] = JSON.parse(stdout).models;
  expect(model).toMatchObject({ name: "small.gguf", context_length: 4096, passed: { bare: 11, guarded: 11 } });
  const overflow = { outcome: "context_overflow" };
  expect(model.tasks.find(({ id }) => id === "long-context")).toMatchObject({ bare: overflow, guarded: overflow });
});

test("Ctrl-C during a guarded request reports the tasks that are done, and leaves nothing running", async () => {
  let hangs = false;
  const script = (shown) => {
    hangs = taskIn(shown)?.id === "nested-arguments";
    return hangs ? { fault: "hang" } : perfect(shown);
  };
  const server = await serve("ollama", { models: ["first", "second"], script });
  const running = trial([server.url], ["--json"]);
  await expect.poll(() => hangs, PATIENT).toBe(true);
  process.kill(-running.child.pid, "SIGINT");
  const { code, stdout } = await running.ended;

  expect(code).toBe(130);
  expect(JSON.parse(stdout)).toMatchObject({
    stopped: true,
    models: [
      { status: "stopped", passed: { bare: 2, guarded: 2 }, tasks: [{ id: "find-fact" }, { id: "edit-file" }] },
      { status: "not_started", tasks: [] },
    ],
  });
  await expect.poll(() => [groupOf(running.child.pid), server.books.open], PATIENT).toEqual([[], 0]);
});

test("gives up on a model that hangs or crashes, and goes on to the next", async () => {
  const scripts = {
    silent: () => ({ fault: "hang" }),
    // Whether a short limit cuts other replies too depends on the machine, so this one never answers a task.
    crashing: (shown) => (taskIn(shown) ? { refusal: { status: 500, message: "no /Users/alice/blob" } } : "Hi."),
  };
  const server = await serve("ollama", { models: Object.keys(scripts), script: byName(scripts) });
  const module = JSON.stringify(pathToFileURL(packageFile("cli/trial/run.ts")));
  const withShortLimit = `await (await import(${module})).runTrial({ json: true }, 3000)`;
  const start = (_args, options) => run(process.execPath, ["--input-type=module", "-e", withShortLimit], options);
  const { code, stdout } = await trial([server.url], [], { start }).ended;

  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    models: [
      { status: "timeout", tasks: [] },
      { status: "server_error", tasks: [{}, {}] },
    ],
    chain: [],
  });
  expect(stdout).not.toContain("alice");
});

test("when a server goes away, its model's name is not sent on to LiteLLM", async () => {
  const liteLlm = await serve("mlx", { models: ["first", "second"], script: perfect });
  const ollama = await serve("ollama", { models: ["first", "second"] });
  ollama.setScript((shown) => {
    if (taskIn(shown)?.id === "edit-file") void ollama.stop();
    return perfect(shown);
  });
  const { stdout } = await trial([ollama.url, `litellm=${liteLlm.url}`]).ended;

  expect(stdout).toContain("first: server failed, given up after 3 of 12 tasks");
  expect(stdout).toContain("second: server failed, given up after 2 of 12 tasks");
  expect(liteLlm.books.requests).toEqual([]);
});

test("says what to do when there is no model, or not that one", async () => {
  const server = await serve("ollama", { models: ["small"] });
  const [none, unknown] = await Promise.all([
    trial([], ["--json"]).ended,
    trial([server.url], ["--model", "smal"]).ended,
  ]);

  expect(none).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/^No local chat model.*Start Ollama/),
  });
  expect(unknown).toMatchObject({ code: 1, stdout: "" });
  expect(unknown.stderr).toContain('There is no local chat model "smal". These were found:\n  small\n');
});
