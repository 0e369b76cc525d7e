import { expect, test } from "vitest";
import { explainCauses } from "../../src/explain/causes.ts";
import { findConcerns } from "../../src/explain/concerns.ts";
import { describeLink, modelRows } from "../../src/explain/health.ts";

const tier = (name, cloud) => ({ name, health: "healthy", targets: [{ provider: name, model: name, cloud }] });
const mac = (provider, link) => ({ provider, link, state: "online", memory: { level: "normal" }, models: [] });
const budget = { spent: 0, limit: 10 };
const STATUS = {
  tiers: [tier("fast", false), tier("premium", true)],
  providers: [],
  macs: [],
  budgets: { per_hour: budget, cloud_usd_per_day: budget },
};

function concerns(local_turns, paid = {}, status = {}) {
  const turns = Object.values(paid).reduce((sum, each) => sum + each, local_turns);
  const cloud_by_cause = Object.fromEntries(Object.entries(paid).map(([cause, turns]) => [cause, { turns, usd: 1 }]));
  const stats = { totals: { turns, local_turns, cloud_by_cause } };
  return findConcerns({ status: { ...STATUS, ...status }, stats, keys: [] }, "https://gateway.example");
}

test.each([
  ["no turns", 0, {}, undefined],
  ["exactly 90%", 90, { busy: 10 }, undefined],
  ["just under 90%", 89, { busy: 4, context: 7 }, ["warn", "did not fit (7 turns)"]],
  ["two paid turns of two", 0, { offline: 2 }, undefined],
  ["three paid turns of three", 0, { offline: 3 }, ["warn", "asleep"]],
  ["turns that asked for the cloud", 15, { asked: 84, guards: 1 }, ["quiet", "asked for the cloud (84 turns)"]],
  ["a fault among turns that asked", 15, { asked: 80, guards: 5 }, ["warn", "broken or looped (5 turns)"]],
  ["a known cause among old turns", 15, { unknown: 80, memory: 5 }, ["warn", "short of memory"]],
])("the local share: %s", (_name, local, paid, expected) => {
  const found = concerns(local, paid).map(({ tone, fix }) => [tone, fix]);
  expect(found).toEqual(expected ? [[expected[0], expect.stringContaining(expected[1])]] : []);
});

test("a gateway with no local tier has no local share to keep", () => {
  expect(concerns(0, { asked: 50 }, { tiers: [tier("premium", true)] })).toEqual([]);
});

test("a link that is down names its command, unless its provider is disabled", () => {
  const macs = [mac("mini", { state: "down" }), mac("studio", { state: "linked" }), mac("old", { state: "down" })];
  expect(concerns(0, {}, { macs, providers: [{ name: "old", enabled: false }] })).toMatchObject([
    { text: "mini is not linked", fix: expect.stringContaining("--gateway https://gateway.example --provider mini`") },
  ]);
});

test("object hours need attention only near the limit", () => {
  const hours = (near_limit) => concerns(0, {}, { object_hours: { estimated: 23, free_limit: 28, near_limit } });
  expect(hours(false)).toEqual([]);
  expect(hours(true)).toMatchObject([{ text: expect.stringContaining("23.0 of"), fix: expect.stringMatching("Paid") }]);
});

test("a Mac on another version says so", () => {
  const linked = mac("mini", { state: "linked", version: "0.1.0" });
  expect(describeLink(linked, { version: "0.2.0" })).toBe("Linked, version 0.1.0 (the gateway has 0.2.0)");
});

test("a model is listed once, and one outside the tiers only if it was loaded", () => {
  const models = [
    { id: "fast", loaded: true },
    { id: "other", loads: 2 },
    { id: "idle", loads: 0 },
  ];
  const rows = modelRows({ ...STATUS, macs: [{ provider: "fast", models }] });
  expect(rows.map(({ model }) => model)).toEqual(["fast", "premium", "other"]);
});

test("figures from an older or a newer gateway can be shown", () => {
  expect(explainCauses({ turns: 5 })).toEqual([]);
  expect(explainCauses({ cloud_by_cause: { novel: { turns: 1, usd: 0 } } })).toMatchObject([{ title: "novel" }]);
});
