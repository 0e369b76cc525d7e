import { clip } from "../../../shared/clip.ts";
import { isObject, own } from "../../../shared/json.ts";
import { Doubt, Fault } from "../fault.ts";
import { keyOf } from "../names.ts";
import { declaredFields } from "../schema/messages.ts";
import type { WasShown } from "../shown.ts";
import type { OfferedTool } from "../toolbox.ts";
import { placeholders } from "./placeholders.ts";

const MOST_TYPOS = 8;
/** Keywords by which a schema invites fields that are not among its `properties`. */
const MORE_FIELDS = [
  "additionalProperties",
  "unevaluatedProperties",
  "patternProperties",
  "allOf",
  "anyOf",
  "oneOf",
  "if",
  "$ref",
];

/** Finds arguments that fit their schema but cannot be meant, and with `mayAsk` those that are only unlikely. */
export function implausible(args: unknown, tool: OfferedTool, wasShown: WasShown, mayAsk: boolean): Fault | undefined {
  const cleared = new Set<string>();
  for (const { field, text, certain } of placeholders(args)) {
    if (!certain && !mayAsk) continue;
    // An agent may well search for, or replace, a placeholder that the user or a file showed it.
    if (cleared.has(text) || namesValue(tool.schema, text) || wasShown(text)) cleared.add(text);
    else {
      const subject = declaredFields(tool.schema).has(field) ? `\`${clip(field, 100)}\`` : "a value";
      const reason = `${subject} in the call to ${tool.name} holds a placeholder`;
      const detail = `Give the real value in place of ${text}. If you do not have it, look it up or ask the user.`;
      return certain ? new Fault(reason, detail) : unlikely(reason, `${detail} If that text is meant, send it again.`);
    }
  }
  if (!mayAsk) return undefined;
  return blankArguments(args, tool) ?? misspeltField(args, tool) ?? onlyUnknownFields(args, tool);
}

function unlikely(reason: string, detail: string): Doubt {
  return new Doubt("arguments", reason, detail);
}

function blankArguments(args: unknown, tool: OfferedTool): Fault | undefined {
  if (!isAllBlank(args, tool)) return undefined;
  return unlikely(
    `every argument of the call to ${tool.name} is blank`,
    "Give real values, or send the same call again if blank is what you mean.",
  );
}

/** An open schema takes `maxDepth` for `max_depth`, and the tool would silently run without it. */
function misspeltField(args: unknown, { name, fields, schema }: OfferedTool): Fault | undefined {
  if (!isObject(args)) return undefined;
  const declared = new Set(fields);
  const unknown = new Set(Object.keys(args).flatMap((key) => (declared.has(key) ? [] : keyOf(key))));
  if (!unknown.size) return undefined;
  const typos = listsEveryField(schema) ? [...unknown].slice(0, MOST_TYPOS) : [];
  const isMeant = (key: string) => unknown.has(key) || typos.some((typo) => isOneSlipFrom(typo, key));
  const meant = fields.find((field) => !Object.hasOwn(args, field) && isMeant(keyOf(field)));
  if (!meant) return undefined;
  return unlikely(`the call to ${name} misspells \`${clip(meant, 100)}\``, "Spell each field as the schema does.");
}

/** A schema with only optional fields takes another tool's arguments too, and the tool would run on its defaults. */
function onlyUnknownFields(args: unknown, { name, fields, schema }: OfferedTool): Fault | undefined {
  if (!isObject(args) || !fields.length || !listsEveryField(schema)) return undefined;
  if (fields.some((field) => Object.hasOwn(args, field)) || !Object.keys(args).length) return undefined;
  return unlikely(`the call to ${name} gives none of its fields`, `They are: ${clip(fields.join(", "), 500)}.`);
}

function listsEveryField(schema: unknown): boolean {
  return isObject(schema) && !MORE_FIELDS.some((keyword) => schema[keyword]);
}

/** One letter added, dropped or changed, or two swapped. Short names and numbered ones differ that little on purpose. */
function isOneSlipFrom(typo: string, key: string): boolean {
  if (key.length < 5 || /\d/.test(typo + key)) return false;
  let at = 0;
  while (at < key.length && typo[at] === key[at]) at++;
  const [a, b] = [typo.slice(at), key.slice(at)];
  const swapped = a.charAt(1) + a.charAt(0) + a.slice(2);
  return a.slice(1) === b || a === b.slice(1) || a.slice(1) === b.slice(1) || swapped === b;
}

function isAllBlank(args: unknown, { schema, required }: OfferedTool): boolean {
  if (!isObject(args) || Object.values(args).some((value) => typeof value !== "string" || value.trim())) return false;
  const properties = isObject(schema) && isObject(schema.properties) ? schema.properties : {};
  return required.some((field) => own(args, field) !== undefined && !namesValue(own(properties, field), args[field]));
}

/** Whether a schema offers the value itself, in an enum, a const or a default. */
function namesValue(schema: unknown, value: unknown): boolean {
  if (typeof schema !== "object" || schema === null) return false;
  if (isObject(schema) && [schema.enum, schema.const, schema.default].flat().includes(value)) return true;
  return Object.values(schema).some((inner) => namesValue(inner, value));
}
