// Shorthand for the two request envelopes. They check only what the translation reads.

export const STRING = { type: "string" };

export const optional = (...types: string[]) => ({ type: [...types, "null"] });

export const fields = (required: Record<string, object>, others: Record<string, object> = {}) => ({
  type: "object",
  required: Object.keys(required),
  properties: { ...required, ...others },
});

/** An object whose `type` decides what it must hold. Keys are patterns; a type that matches none is let through. */
export const byType = (variants: Record<string, object>) => ({
  ...fields({ type: STRING }),
  allOf: Object.entries(variants).map(([pattern, schema]) => ({
    if: { type: "object", required: ["type"], properties: { type: { type: "string", pattern: `^(${pattern})$` } } },
    // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
    then: schema,
  })),
});

export const SAMPLING = {
  model: optional("string"),
  stream: optional("boolean"),
  temperature: optional("number"),
  top_p: optional("number"),
};

export const TOKEN_LIMIT = { ...optional("integer"), minimum: 1 };
