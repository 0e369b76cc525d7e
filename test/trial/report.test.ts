import { join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { loadConfig } from "../../cli/config-file.ts";
import { candidatesIn } from "../../cli/trial/candidates.ts";
import { chainYaml, chooseChain } from "../../cli/trial/chain.ts";
import { publicName } from "../../cli/trial/json-report.ts";
import { speedOf } from "../../cli/trial/measure.ts";
import { timeLeftMs } from "../../cli/trial/progress.ts";
import { textReport } from "../../cli/trial/text-report.ts";
import { scratchFolder } from "../support/scratch.ts";

function result(id, passed, ms, { status = "complete", done = 12 } = {}) {
  const tasks = Array.from({ length: done }, (_, index) => {
    const run = { outcome: index < passed ? "passed" : "wrong", ms, repairedCalls: 0, retries: 0 };
    return { id: `task-${index}`, bare: run, guarded: run };
  });
  return { model: { id }, status, speed: {}, tasks };
}

// biome-ignore format: one row a line
test.each([
  ["starts at the fastest that is good enough", [["big", 12, 9], ["small", 9, 2], ["tiny", 8, 1]], ["small", "big"]],
  ["leaves out one that is slower and worse", [["a", 11, 1], ["b", 10, 2], ["c", 11, 3]], ["a", "c"]],
  ["keeps the best of many", [["a", 9, 1], ["b", 9, 2], ["c", 10, 3], ["d", 12, 4], ["e", 12, 5]], ["a", "b", "d"]],
  ["is empty if none is good enough", [["a", 8, 1], ["b", 0, 1]], []],
])("the chain %s", (_name, models, expected) => {
  expect(chooseChain(models.map((model) => result(...model))).map(({ model }) => model.id)).toEqual(expected);
});

test("the printed chain loads, and names the same models, whatever they are called", async () => {
  const awkward = [
    "auto",
    "premium",
    "null",
    "1e3",
    "a: b #c",
    "x\n  y: z",
    "*a",
    "\x1b[2J",
    "\u0085\ufeff\u202e",
    "a:",
  ];
  // The loader trims every value.
  const anyText = fc.string({ unit: "binary" }).map((text) => text.trim() || "m");
  const name = fc.oneof(fc.constantFrom(...awkward), anyText);
  const property = fc.property(fc.uniqueArray(name, { minLength: 1, maxLength: 3 }), (models) => {
    const yaml = chainYaml(models);
    const { tiers, reliability } = loadConfig(join(scratchFolder({ "a.yaml": yaml }), "a.yaml"));
    expect(reliability.escalation.chain.map((tier) => tiers[tier][0].model)).toEqual(models);
    expect(yaml.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a server's message cannot act on the terminal", () => {
  const failed = { ...result("m", 0, 1, { status: "server_error", done: 2 }), message: "\x1b]0;x\x07\nproviders:" };
  expect(textReport([failed], false)).toContain("2 of 12 tasks: \\u001b]0;x\\u0007\\u000aproviders:");
});

test.each([
  ["qwen3:4b", "qwen3:4b"],
  ["mlx-community/Qwen3-4B-4bit", "mlx-community/Qwen3-4B-4bit"],
  ["hf.co/unsloth/Qwen3-GGUF:Q4_K_M", "hf.co/unsloth/Qwen3-GGUF:Q4_K_M"],
  ["/Users/bob/models/qwen.gguf", "qwen.gguf"],
  ["clients/qwen.gguf", "qwen.gguf"],
  ["../secret/qwen/", "qwen"],
  ["C:\\Users\\bob\\qwen", "qwen"],
  ["/Users/bob/.cache/huggingface/hub/models--org--qwen/snapshots/0a1b", "org/qwen"],
  ["Ann.Lee/tuned:latest", "user/tuned:latest"],
])("%s is shared as %s", (id, shared) => {
  expect(publicName(id, "ann.lee")).toBe(shared);
});

test("the time left follows the latest model, and not one that was given up", () => {
  const waiting = result("c", 0, 0, { status: "not_started", done: 0 });
  const hung = result("a", 0, 180_000, { status: "timeout", done: 2 });
  expect(timeLeftMs([hung, waiting])).toBeUndefined();
  expect(timeLeftMs([result("a", 12, 100), hung, waiting])).toBe(12 * 200);
  expect(timeLeftMs([result("a", 12, 100), result("b", 2, 500, { status: "running", done: 2 }), waiting])).toBe(22_000);
});

test("only chat models on this machine are candidates, by any of their names", () => {
  const chat = (id, more = {}) => ({ id, type: "chat", ...more });
  const models = [
    chat("a:latest"),
    chat("/m/b.gguf"),
    chat("c:cloud", { cloud: true }),
    { id: "e", type: "embedding" },
  ];
  const servers = [
    { kind: "ollama", url: "http://127.0.0.1:1/v1", models },
    { kind: "other", url: "https://models.example/v1", models: [chat("far")] },
  ];
  const found = (wanted) => candidatesIn(servers, wanted, () => {}).map(({ model }) => model.id);
  expect(found(undefined)).toEqual(["a:latest", "/m/b.gguf"]);
  expect([found("a"), found("b.gguf")]).toEqual([["a:latest"], ["/m/b.gguf"]]);
  for (const name of ["c:cloud", "far"]) expect(() => found(name)).toThrow("never calls the cloud");
  for (const name of ["e", ""]) expect(() => found(name)).toThrow("no local chat model");
});

test("reading and writing are timed apart, and a reply that came all at once gives no speed of writing", () => {
  const reply = { promptTokens: 1000, outputTokens: 121, firstTextMs: 2500, lastTextMs: 5500 };
  expect(speedOf(reply)).toEqual({ prompt: 400, output: 40 });
  expect(speedOf({ ...reply, lastTextMs: 2500 }).output).toBeUndefined();
  expect(speedOf({ ...reply, failure: { outcome: "timeout" } })).toEqual({});
});
