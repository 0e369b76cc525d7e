const field = (schema, rest = {}) => ({ type: "object", properties: { value: schema }, ...rest });
const ref = (name) => ({ $ref: `#/$defs/${name}` });
const doubling = (keyword, last) => ({
  $defs: Object.fromEntries(
    Array.from({ length: 41 }, (_, i) => [i, i < 40 ? { [keyword]: [ref(i + 1), ref(i + 1)] } : last]),
  ),
});
const ALMOST = `${"a".repeat(60)}!`;

/** Schemas that hang or crash a plain validator, each with arguments that set it off. None of them can be refused. */
export const COSTLY = {
  "a schema that is its own $ref": [{ $ref: "#" }, {}],
  "two definitions that point at each other": [
    field(ref("a"), { $defs: { a: ref("b"), b: { allOf: [ref("a")] } } }),
    { value: 1 },
  ],
  "a schema that negates itself": [{ not: { $ref: "#" } }, {}],
  "references that double at each step": [field(ref(0), doubling("allOf", { type: "integer" })), { value: 1 }],
  "doubling references under unevaluatedProperties": [
    { ...ref(0), ...doubling("anyOf", {}), unevaluatedProperties: false },
    {},
  ],
  "nested quantifiers": [field({ pattern: "^(a+)+$" }), { value: ALMOST }],
  "overlapping alternatives": [field({ pattern: "^(a|a?)+$" }), { value: ALMOST }],
  "many wildcards": [field({ pattern: `^${".*".repeat(20)}x$` }), { value: ALMOST }],
  "huge counted repeats": [field({ pattern: "((a{1000}){1000}){1000}" }), { value: ALMOST }],
  "a back reference": [field({ pattern: "^(a+)+\\1$" }), { value: ALMOST }],
  "an unsafe pattern for keys": [{ patternProperties: { "^(a+)+$": { type: "string" } } }, { [ALMOST]: 1 }],
  "a pattern that does not compile": [field({ pattern: "(" }), { value: "a" }],
};
