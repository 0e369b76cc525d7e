import { Ajv2020 } from "ajv/dist/2020.js";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CLOSERS, WRAPPERS } from "../../src/guards/tool-calls/dialects/index.ts";
import { DIALECTS } from "./support/dialects.ts";
import { choiceOf, guardFor, judge, outcome, untouched } from "./support/judge.ts";
import { TOOLS } from "./support/tools.ts";

/** For a longer search: FUZZ_SEED=7 FUZZ_SCALE=100. */
const holds = (runs, ...parts) =>
  fc.assert(fc.property(...parts), {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: runs * Number(process.env.FUZZ_SCALE ?? 1),
  });

const starts = (whole) => Array.from({ length: whole.length - 1 }, (_, end) => whole.slice(0, end + 1));
const from = (...values) => fc.constantFrom(...values);
const joined = (part, maxLength) => fc.array(part, { maxLength, size: "max" }).map((parts) => parts.join(""));
const record = (fields, ...requiredKeys) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const text = joined(from(..."ab ,:\"'\\{}[]()<>/=`\n\té😀", "true", "007", "null", "None"), 12).map(
  (part) => `x${part}`,
);
const task = record({ title: text, done: fc.boolean(), hours: from(0, -1.5, 1e21) }, "title");
const validCall = fc.oneof(
  fc.tuple(from("read_file"), record({ path: text, limit: fc.integer() }, "path")),
  fc.tuple(
    from("write_file"),
    record({ path: text, content: fc.oneof(text, from("", " ", "\n", "12", "[]")) }, "path", "content"),
  ),
  fc.tuple(from("bash"), record({ command: text, timeout: fc.nat(), background: fc.boolean() }, "command")),
  fc.tuple(from("add_tasks"), record({ tasks: fc.array(task, { maxLength: 2 }), rank: fc.option(fc.nat()) }, "tasks")),
  fc.tuple(from("list_dir"), record({ path: text, depth: fc.nat() })),
  from(["get_time", {}]),
);
const validCalls = fc.array(validCall, { minLength: 1, maxLength: 3 });
const dialect = from(...Object.keys(DIALECTS));
const written = fc.tuple(dialect, validCalls).map(([name, calls]) => DIALECTS[name](calls));
const sizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1, maxLength: 5 });

const scrap = fc.oneof(
  from(
    ...WRAPPERS,
    ...CLOSERS,
    "</think>",
    "<|channel|>",
    "<|message|>",
    "<|channel>thought",
    "<function=",
    "<parameter=",
    "</parameter>",
  ),
  from(
    "read_file",
    "Functions.",
    "get_time",
    "analysis",
    "final",
    "assistant",
    " to=",
    "call:",
    "For example:",
    "I'll look.",
    "The end",
    "__proto__",
  ),
  from(..."\n\n\n  {}[]()\"',:=<>.`\\", "```", "```json\n", "\n> ", "\r\n", "\ud83d"),
);
const cutUp = fc.tuple(written, fc.nat(), fc.nat(12), joined(scrap, 2)).map(([call, where, length, insert]) => {
  const at = where % call.length;
  return call.slice(0, at) + insert + call.slice(at + length);
});
const noise = joined(fc.oneof({ arbitrary: scrap, weight: 6 }, written, cutUp), 8);

const ajv = new Ajv2020({ strict: false, meta: false, validateSchema: false });
const fitsSchema = Object.fromEntries(
  TOOLS.map(({ function: { name, parameters } }) => [name, ajv.compile(parameters)]),
);

describe("a valid call", () => {
  test("is never changed", async () => {
    await holds(300, validCalls, from(0, 1, "\t"), (calls, indent) => {
      const answer = { calls: calls.map(([name, args]) => [name, JSON.stringify(args, null, indent)]) };
      expect(judge(answer)).toEqual(untouched(answer));
    });
  });

  test("comes back from every dialect, wherever the stream is split", async () => {
    await holds(600, dialect, validCalls, from("", "On it."), sizes, (name, calls, preamble, split) => {
      const reply = `${preamble}\n${DIALECTS[name](calls)}`;
      expect(outcome(reply, {}, {}, [split])).toEqual({ text: preamble, calls });
    });
  });

  test("is never delivered with its arguments cut short", async () => {
    const guard = guardFor();
    await holds(100, validCall, ([name, args]) => {
      const json = JSON.stringify(args);
      const verdicts = starts(json).map((cut) => guard.judge(choiceOf({ calls: [[name, cut]] })).kind);
      expect(verdicts).not.toContain("accept");
    });
  });

  test("is never delivered cut short from a dialect, even where the server says stop", async () => {
    const guard = guardFor();
    await holds(120, dialect, validCall, (name, call) => {
      const whole = DIALECTS[name]([call]);
      const callsAt = (finish) =>
        starts(whole).flatMap((text) => guard.judge(choiceOf({ text, finish })).choice?.toolCalls ?? []);
      expect(callsAt("length")).toEqual([]);
      for (const { function: made } of callsAt("stop")) expect([made.name, JSON.parse(made.arguments)]).toEqual(call);
    });
  });
});

describe("on random markup", () => {
  const answers = fc.oneof(
    record({ text: noise, reasoning: noise, finish: from("stop", "length") }, "text"),
    record({ reasoning: noise }, "reasoning"),
    record({ text: noise, calls: validCalls }, "text", "calls"),
    record({ calls: fc.tuple(fc.tuple(fc.oneof(from("list_dir", "bash"), noise), noise)) }, "calls"),
  );

  test("nothing throws, nothing goes out that the verdict takes back, and every delivered call is valid", async () => {
    await holds(2500, answers, sizes, (answer, split) => {
      for (const { function: made } of judge(answer, {}, {}, [split, [1]]).choice?.toolCalls ?? [])
        expect(fitsSchema[made.name](JSON.parse(made.arguments))).toBe(true);
    });
  });

  test("nothing throws where JSON is asked for, and every delivered answer is JSON", async () => {
    await holds(500, noise, (reply) => {
      const { choice } = judge(reply, { tools: undefined, response_format: { type: "json_object" } });
      if (choice) expect(JSON.parse(choice.text)).toBeTypeOf("object");
    });
  });
});

test("repair is idempotent", async () => {
  const json = JSON.stringify;
  const damage = from(
    (args) => json(json(args)),
    (args) => json({ arguments: args }),
    (args) => `${json(args)}\nDone.`,
    (args) => json(args).repeat(2),
    (args) => json(args, (key, value) => (key && typeof value !== "string" ? json(value) : value)),
  );
  const damaged = fc
    .tuple(validCall, damage)
    .map(([[name, args], spoil]) => ({ calls: [[name.toUpperCase(), spoil(args), ""]] }));
  await holds(500, fc.oneof(damaged, written), (answer) => {
    const { choice } = judge(answer);
    expect(guardFor().judge(choice)).toEqual({ kind: "accept", choice, repairs: [] });
  });
});
