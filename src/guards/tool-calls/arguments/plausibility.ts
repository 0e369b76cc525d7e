import { type Message, textOf } from "../../../shared/chat.ts";
import { isObject, own } from "../../../shared/json.ts";
import { keyOf } from "../names.ts";
import type { OfferedTool } from "../toolbox.ts";
import { clip, Fault } from "../wording.ts";
import { placeholders } from "./placeholders.ts";

/** Finds arguments that fit their schema but cannot be meant. What is only unlikely is questioned once. */
export function createPlausibilityCheck(messages: Message[]) {
  const questioned = new Set<string>();

  // An agent may well search for, or replace, a placeholder that the user or a file showed it.
  const wasShown = (text: string) =>
    messages.some(({ role, content }) => (role === "user" || role === "tool") && textOf(content).includes(text));

  return (args: unknown, tool: OfferedTool): Fault | undefined => {
    const cleared = new Set<string>();
    for (const { field, text } of placeholders(args)) {
      if (cleared.has(text) || namesValue(tool.schema, text) || wasShown(text)) cleared.add(text);
      else
        return new Fault(
          `\`${clip(field, 100)}\` in the call to ${tool.name} holds a placeholder`,
          `Give the real value in place of ${text}.`,
        );
    }
    const question = blankArguments(args, tool) ?? misspeltField(args, tool);
    if (!question || questioned.has(question.reason)) return undefined;
    questioned.add(question.reason);
    return question;
  };
}

function blankArguments(args: unknown, tool: OfferedTool): Fault | undefined {
  if (!isAllBlank(args, tool)) return undefined;
  return new Fault(
    `every argument of the call to ${tool.name} is blank`,
    "Give real values, or send the same call again if blank is what you mean.",
  );
}

/** An open schema takes `maxDepth` for `max_depth`, and the tool would silently run without it. */
function misspeltField(args: unknown, { name, fields }: OfferedTool): Fault | undefined {
  if (!isObject(args)) return undefined;
  const declared = new Set(fields);
  const unknown = new Set(Object.keys(args).flatMap((key) => (declared.has(key) ? [] : keyOf(key))));
  const meant = unknown.size && fields.find((field) => !Object.hasOwn(args, field) && unknown.has(keyOf(field)));
  if (!meant) return undefined;
  return new Fault(`the call to ${name} misspells \`${clip(meant, 100)}\``, "Spell each field as the schema does.");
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
