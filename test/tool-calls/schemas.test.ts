import { Ajv2020 } from "ajv/dist/2020.js";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { testPattern } from "../../src/guards/tool-calls/schema/pattern.ts";
import { createValidator } from "../../src/guards/tool-calls/schema/validator.ts";
import { COSTLY } from "./support/costly-schemas.ts";
import { choiceOf, guardFor, outcome } from "./support/judge.ts";

const offering = (parameters) => ({ tools: [{ type: "function", function: { name: "run", parameters } }] });
const calling = (args) => ({ calls: [["run", args]] });
const passes = (schema, args) => outcome(calling(args), offering(schema), { repair: false }) !== "retry";

describe.each(["draft-7", "draft-2020-12"])("what Zod emits for %s", (target) => {
  const Tree = z.object({ label: z.string(), children: z.array(z.lazy(() => Tree)).optional() });
  const Step = z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("wait"), ms: z.int() }),
    z.object({ kind: z.literal("type"), ms: z.string() }),
  ]);

  test.each([
    ["a recursive type", Tree, { label: "a", children: [{ label: "b" }] }, { label: "a", children: [{ label: 1 }] }],
    ["a discriminated union", Step, { kind: "wait", ms: 1 }, { kind: "type", ms: 1 }],
    ["a tuple", z.tuple([z.string(), z.number()]), ["a", 1], [1, "a"]],
    ["a record", z.record(z.string(), z.boolean()), { constructor: true }, { constructor: 1 }],
    ["a nullable range", z.number().positive().multipleOf(0.01).nullable(), 19.99, 0],
    ["an email", z.email(), "ada@example.com", "ada..l@example.com"],
    ["a UUID", z.uuid(), "3f2b8c1e-9a4d-4e6f-8b7a-1c2d3e4f5a6b", "3f2b8c1e"],
    ["a date and time", z.iso.datetime(), "2024-02-29T10:00:00Z", "2023-02-29T10:00:00Z"],
  ])("is checked: %s", (_name, type, good, bad) => {
    const schema = z.toJSONSchema(z.object({ value: type }), { target });
    expect([passes(schema, { value: good }), passes(schema, { value: bad })]).toEqual([true, false]);
  });

  test("is repaired by the branch that the discriminator names", () => {
    const schema = z.toJSONSchema(z.object({ steps: z.array(Step) }), { target });
    const steps = (ms) => [
      { kind: "type", ms: "5" },
      { kind: "wait", ms },
    ];
    expect(outcome(calling({ steps: steps("5") }), offering(schema)).calls).toEqual([["run", { steps: steps(5) }]]);
  });
});

test.each([
  ["Pydantic 1's definitions", { allOf: [{ $ref: "#/definitions/Unit" }] }, "c", "k"],
  ["OpenAPI's nullable", { type: "string", nullable: true }, null, 1],
  ["draft 4's exclusiveMinimum", { minimum: 0, exclusiveMinimum: true }, 1, 0],
  ["a Python pattern", { pattern: "^[a-z\\_\\-]+$" }, "a_b", "A"],
  ["a format, which is only a hint", { type: "string", format: "date" }, "tomorrow", 1],
  ["Gemini's type in capitals", { type: "STRING" }, "a", 1],
  ["a type that JSON Schema lacks", { type: "float", minimum: 1 }, 1.5, 0],
  ["draft 3's required", { type: "object", required: true }, {}, 1],
  ["keywords that are null", { type: "array", items: null, enum: null, maxItems: null }, [1], 1],
])("a schema with %s is checked", (_name, value, good, bad) => {
  const schema = { type: "object", properties: { value }, definitions: { Unit: { enum: ["c", "f"] } } };
  expect([passes(schema, { value: good }), passes(schema, { value: bad })]).toEqual([true, false]);
});

describe("a schema that cannot be evaluated", () => {
  test.each(Object.entries(COSTLY))("lets the call through: %s", (_name, [schema, args]) => {
    expect(passes(schema, args)).toBe(true);
  });

  test.each([{ pattern: "^(a+)+$" }, { $ref: "other.json" }, { $ref: "#/properties/value" }])(
    "is checked in its other parts, and logged: %j",
    (value) => {
      const guard = guardFor(offering({ type: "object", properties: { value, count: { type: "integer" } } }));
      const kindWith = (count) => guard.judge(choiceOf(calling({ value: `${"a".repeat(60)}!`, count }))).kind;
      expect([kindWith(1), kindWith("many")]).toEqual(["accept", "reject"]);
      expect(guard.warnings()).toEqual([expect.stringContaining("The schema of run was checked only in part")]);
    },
  );
});

const from = (...values) => fc.constantFrom(...values);
const small = (item) => fc.array(item, { minLength: 1, maxLength: 3 });

test("random schemas get the verdict that Ajv gives", async () => {
  const key = from("a", "b", "c");
  const { value, schema } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      from(0, 1, 2.5, "", "a", "ab", true, null),
      small(tie("value")),
      fc.dictionary(key, tie("value"), { noNullPrototype: true }),
    ),
    schema: fc.oneof(
      { maxDepth: 3 },
      from(true, false, { $ref: "#/$defs/list" }),
      small(tie("keyword")).map(Object.fromEntries),
    ),
    keyword: fc.oneof(
      fc.tuple(from("type"), from("string", "integer", "number", "object", "array", ["null", "boolean"])),
      fc.tuple(from("minimum", "exclusiveMaximum", "minLength", "maxItems", "minProperties"), fc.nat(2)),
      from(["pattern", "^a+$"], ["uniqueItems", true], ["required", ["a"]], ["enum", [1, "a", [1]]], ["const", null]),
      fc.tuple(from("items", "not", "if", "then", "else", "additionalProperties", "contains"), tie("schema")),
      fc.tuple(from("anyOf", "oneOf", "allOf"), small(tie("schema"))),
      fc.tuple(from("properties", "patternProperties", "dependentSchemas"), fc.dictionary(key, tie("schema"))),
    ),
  }));
  const ajv = new Ajv2020({
    strict: false,
    meta: false,
    validateSchema: false,
    messages: false,
    code: { optimize: false },
  });
  const agrees = (inner, values) => {
    const whole = { allOf: [inner], $defs: { list: { type: "array", items: { $ref: "#/$defs/list" } } } };
    const [ours, theirs] = [createValidator(whole, () => {}), ajv.compile(whole)];
    for (const each of values) expect(ours(JSON.stringify(each)).length === 0).toBe(theirs(each));
  };
  await fc.assert(fc.property(schema, fc.array(value, { minLength: 8 }), agrees), { seed: 1, numRuns: 600 });
});

test("random patterns match what a RegExp matches", async () => {
  const { pattern } = fc.letrec((tie) => ({
    pattern: small(fc.oneof({ maxDepth: 2 }, from("^", "$", "\\b", "|"), tie("repeated"), tie("repeated"))).map(
      (parts) => parts.join(""),
    ),
    repeated: fc
      .tuple(
        fc.oneof({ maxDepth: 2 }, from("a", "b", ".", "[^a]", "\\d", "\\p{L}"), tie("group")),
        from("", "", "?", "+", "*?", "{2}", "{1,2}"),
      )
      .map((parts) => parts.join("")),
    group: fc.tuple(from("(", "(?:", "((?=a)", "((?!b)"), tie("pattern")).map(([open, inner]) => `${open}${inner})`),
  }));
  const agrees = (source, text) => {
    expect(testPattern(source, text, { patternSteps: 1e6 })).toBe(new RegExp(source, "u").test(text));
  };
  await fc.assert(fc.property(pattern, fc.string({ unit: from("a", "b", "1", " ", "é"), maxLength: 5 }), agrees), {
    seed: 1,
    numRuns: 1500,
  });
});
