// The library's draft 2020-12, with its work counted, and with the keywords replaced that could hang or mislead.
import {
  type Draft,
  draft2020,
  type JsonError,
  type JsonSchemaValidatorParams,
  type Keyword,
  type SchemaNode,
  sanitizeErrors,
  settings,
} from "json-schema-library";
import { canonicalJson, isObject } from "../../../shared/json.ts";
import { MESSAGES } from "./messages.ts";
import { testPattern } from "./pattern.ts";
import { doubt, runOf, spend } from "./run.ts";
import { validateUnevaluated } from "./unevaluated.ts";
import { validateUnion } from "./unions.ts";

// By default the library lets `_id` past `additionalProperties: false`.
settings.propertyBlacklist = [];

const MAX_ERRORS = 5000;

/** Letting an unchecked part through can make these fail, so their errors count only when nothing was in doubt. */
const NEED_CERTAINTY = new Set([
  "not",
  "oneOf",
  "if",
  "contains",
  "patternProperties",
  "unevaluatedItems",
  "unevaluatedProperties",
]);

const REPLACED: Record<string, Partial<Keyword>> = {
  $ref: { parse: () => {}, validate: validateRef },
  anyOf: { validate: (params) => validateUnion("anyOf", params) },
  oneOf: { validate: (params) => validateUnion("oneOf", params) },
  enum: { validate: validateEnum },
  uniqueItems: { validate: validateUnique },
  unevaluatedItems: { validate: (params) => validateUnevaluated("unevaluatedItems", params) },
  unevaluatedProperties: { validate: (params) => validateUnevaluated("unevaluatedProperties", params) },
  pattern: {
    parse(node) {
      if (typeof node.schema.pattern === "string") node.pattern = countedPattern(node, node.schema.pattern);
    },
  },
  patternProperties: {
    parse(node) {
      const entries = compileEach(node, "patternProperties");
      node.patternProperties = entries.map(([name, child]) => ({
        name,
        node: child,
        pattern: countedPattern(node, name),
      }));
    },
  },
  properties: {
    parse(node) {
      // Without a prototype, so that a field named "constructor" finds nothing.
      node.properties = Object.setPrototypeOf(Object.fromEntries(compileEach(node, "properties")), null);
    },
  },
};

export const DRAFT: Draft = {
  ...draft2020,
  errors: { ...Object.fromEntries(Object.keys(draft2020.errors).map((code) => [code, "is not allowed"])), ...MESSAGES },
  formats: {},
  keywords: draft2020.keywords.map((keyword) => counted({ ...keyword, ...REPLACED[keyword.keyword] })),
};

function counted(keyword: Keyword): Keyword {
  const { validate } = keyword;
  if (!validate) return keyword;
  return {
    ...keyword,
    validate(params) {
      const run = runOf(params.node);
      const { doubts } = run;
      spend(run, stepsFor(params.data));
      // The library records every node that it visits, for `$dynamicRef`, which is resolved already.
      params.path.length = 0;
      const errors = sanitizeErrors(validate(params));
      if (NEED_CERTAINTY.has(keyword.keyword) && run.doubts > doubts) return undefined;
      return errors.length > 1 ? [...new Set(errors)].slice(0, MAX_ERRORS) : errors;
    },
  };
}

/** A keyword may go through all of a value, so a large one costs more. */
function stepsFor(data: unknown): number {
  if (typeof data === "string") return 1 + (data.length >> 6);
  return 1 + (typeof data === "object" && data !== null ? Object.keys(data).length >> 2 : 0);
}

function compileEach(node: SchemaNode, keyword: string): [string, SchemaNode][] {
  return Object.keys(node.schema[keyword]).map((name) => [
    name,
    node.compileSchema(node.schema[keyword][name], "", ""),
  ]);
}

/** The library only ever calls `test`. */
function countedPattern(node: SchemaNode, source: string): RegExp {
  const test = (text: string) => {
    const run = runOf(node);
    return testPattern(source, text, run) ?? doubt(run, "a pattern is unsafe or unsupported") ?? true;
  };
  return { test } as RegExp;
}

/** Each target meets each value once, so references that fan out cost no more than references that do not. */
function validateRef({ node, data, pointer }: JsonSchemaValidatorParams): JsonError[] | undefined {
  const run = runOf(node);
  const ref: string = node.schema.$ref;
  const target = run.target(ref);
  if (!target) return doubt(run, "a $ref is remote or leads nowhere, or the schema is too large");
  const followed = run.followed.get(ref) ?? new Map();
  run.followed.set(ref, followed);
  const earlier = followed.get(data);
  if (earlier?.pointer === pointer) {
    if (earlier.doubtful) run.doubts++;
    return earlier.errors ?? doubt(run, "a $ref leads only back to itself");
  }
  const { doubts } = run;
  followed.set(data, { pointer });
  const { errors } = target.validate(data, pointer);
  followed.set(data, { pointer, errors, doubtful: run.doubts > doubts });
  return errors;
}

/** The library's own takes the order of an object's keys to matter. */
function validateEnum({ node, data, pointer }: JsonSchemaValidatorParams): JsonError | undefined {
  const values = node.enum ?? [];
  spend(runOf(node), values.length >> 6);
  const found =
    isObject(data) || Array.isArray(data)
      ? values.map(canonicalJson).includes(canonicalJson(data))
      : values.includes(data);
  return found ? undefined : node.createError("enum-error", { pointer, schema: node.schema, value: data });
}

/** The library's own compares every pair. */
function validateUnique({ node, data, pointer }: JsonSchemaValidatorParams): JsonError | undefined {
  if (!Array.isArray(data) || new Set(data.map(canonicalJson)).size === data.length) return undefined;
  return node.createError("unique-items-error", { pointer, schema: node.schema, value: data });
}
