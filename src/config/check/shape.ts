import type { ErrorObject } from "ajv";
import { isObject, own } from "../../shared/json.ts";
import { type Path, type Problem, shown } from "./problem.ts";
import { homesOf, type SchemaNode } from "./schema.ts";
import { closest, suggestion } from "./suggest.ts";
import { validator } from "./validator.ts";

const TYPE_NAMES: Record<string, string> = {
  object: "a map of `key: value` lines, indented under it",
  string: "text",
  boolean: "true or false",
  integer: "a whole number in plain digits",
  number: "a number in plain digits, with a point for a fraction",
};

type Explain = (error: ErrorObject, node: SchemaNode) => string | undefined;

const EXPLANATIONS: Record<string, Explain> = {
  additionalProperties: ({ params }, node) => `unknown key. ${keyAdvice(params.additionalProperty, node)}`,
  required({ params: { missingProperty }, data }, { properties = {} }) {
    const strays = Object.keys(data as object).filter((key) => !own(properties, key));
    // A misspelt key is one mistake, not two.
    if (strays.some((key) => closest(key, Object.keys(properties)) === missingProperty)) return undefined;
    return `"${missingProperty}" is missing. Add it. ${properties[missingProperty]?.description}`;
  },
  type({ data }, node) {
    const [type = "", orNull] = [node.type].flat();
    return `${found(data)} Write ${TYPE_NAMES[type]}${orNull ? ", or null for none" : ""}.`;
  },
  enum: ({ data }, node) => `${found(data)} ${suggestion(String(data), node.enum ?? [])}`,
  minimum: ({ data, params }) => `${data} is too small. Use ${params.limit} or more.`,
  exclusiveMinimum: ({ data, params }) => `${data} is too small. Use more than ${params.limit}.`,
  maximum: ({ data, params }) => `${data} is too large. Use ${params.limit} or less.`,
  minLength: () => "has no value. Give it one.",
  minItems: () => "is empty. List at least one.",
  uniqueItems: ({ data, params }) => `lists "${shown(String((data as unknown[])[params.i]))}" twice. Remove one.`,
  // A variable's name has no message here: the check for pasted secrets explains it.
  pattern: (_, node) => node.patternErrorMessage,
};

/** Where `file` does not fit hearthgate.schema.json. */
export function shapeProblems(file: unknown): Problem[] {
  const fits = validator();
  fits(file);
  return (fits.errors ?? []).flatMap((error) => {
    if (error.keyword === "if" || error.keyword === "propertyNames") return [];
    const explain = EXPLANATIONS[error.keyword];
    const message = explain ? explain(error, error.parentSchema as SchemaNode) : `${error.message}.`;
    return message ? [{ path: pathOf(error, file), message }] : [];
  });
}

function found(value: unknown): string {
  if (value === null || value === "") return "has no value.";
  if (typeof value !== "object") return `"${shown(String(value))}" does not fit.`;
  return `${isObject(value) ? "a map" : "a list"} does not fit.`;
}

function keyAdvice(key: string, { properties = {} }: SchemaNode): string {
  const known = Object.keys(properties);
  if (/^\d{3}$/.test(key)) return "A comma ends a value here: write numbers without commas.";
  if (/^\w+:\S/.test(key)) return "Put a space after the colon.";
  if (/^(api[-_]?key|key|token|secret)$/i.test(key) && !known.some((name) => name.endsWith("_env"))) {
    return "Put a key in .dev.vars, and name its variable under the provider, as `keys: [{ key_env: NAME }]`.";
  }
  const [home, ...otherHomes] = homesOf(key);
  if (home === undefined || otherHomes.length > 2) return suggestion(key, known);
  const homes = [home, ...otherHomes].map((path) => (path ? `under ${path}` : "at the top level")).join(" or ");
  return `${closest(key, known) ? `${suggestion(key, known)} Otherwise it` : "It"} belongs ${homes}: check its indentation.`;
}

function pathOf({ instancePath, params, propertyName }: ErrorObject, file: unknown): Path {
  const path: Path = [];
  let value = file;
  for (const escaped of instancePath.split("/").slice(1)) {
    const key = escaped.replaceAll("~1", "/").replaceAll("~0", "~");
    path.push(Array.isArray(value) ? Number(key) : key);
    value = Reflect.get(value as object, key);
  }
  const key: string | undefined = params.additionalProperty ?? propertyName;
  return key === undefined ? path : [...path, key];
}
