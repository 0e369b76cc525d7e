// The YAML is read with every scalar as text, and the schema decides what each one is. So "3", yes and Off mean what
// their writer meant, and a model named 3.10 keeps its last digit.
import { isObject } from "../../shared/json.ts";
import { childOf, follow, type SchemaNode } from "./schema.ts";

const NUMBER = /^[+-]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const READERS: Record<string, (text: string) => unknown> = {
  boolean: (text) => (/^(true|yes|y|on)$/i.test(text) ? true : /^(false|no|n|off)$/i.test(text) ? false : text),
  // 500.000 is five hundred to some and half a million to others.
  integer: (text) => (/\.\d{3}$/.test(text) ? text : readNumber(text)),
  number: readNumber,
};

/** `value` in the types that the schema asks for. What cannot be read that way is left for Ajv to refuse. */
export function coerceConfig(value: unknown, schema: SchemaNode): unknown {
  const node = follow(schema, value);
  const [type = ""] = [node.type].flat();
  if (type === "array") {
    const items = Array.isArray(value) ? value : isBlank(value) ? [] : [value];
    return items.map((item) => coerceConfig(item, node.items ?? {}));
  }
  if (type === "object") return isBlank(value) ? {} : isObject(value) ? coerceMap(value, node) : value;
  if (typeof value !== "string") return value;
  // Word processors curl quotes, and YAML then takes them as part of the text.
  const text = value.trim().replace(/^[“‘]([^“”‘’]*)[”’]$/, "$1");
  const choice = node.enum?.find((known) => known === text.toLowerCase());
  return choice ?? READERS[type]?.(text) ?? text;
}

function coerceMap(map: object, node: SchemaNode): object {
  const entries = Object.entries(map).flatMap(([key, value]) => {
    const child = childOf(node, key);
    // A section whose lines are all commented out is as good as absent: a bare `cloud_fallback:` spends nothing.
    if (node.properties && child?.properties && isBlank(value)) return [];
    return [[key, child ? coerceConfig(value, child) : node.properties ? value : asRequestField(value, key)]];
  });
  return Object.fromEntries(entries);
}

/** The fields under `params` have no schema, so they are read as JSON would have them. A stop sequence stays text. */
function asRequestField(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.map((item) => asRequestField(item, key));
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, asRequestField(item, name)]));
  if (typeof value !== "string" || key === "stop") return value;
  return /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : readNumber(value.trim());
}

function readNumber(text: string): unknown {
  const number = NUMBER.test(text) ? Number(text.replaceAll("_", "")) : Number.NaN;
  return Number.isFinite(number) ? number : text;
}

function isBlank(value: unknown): boolean {
  return value === null || value === "";
}
