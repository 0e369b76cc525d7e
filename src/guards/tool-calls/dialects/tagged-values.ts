// What the XML-like dialects share. Their values are raw text, with no escaping, so they may hold tags themselves.
import type { JsonObject } from "../../../shared/json.ts";
import type { Cursor } from "../cursor.ts";
import type { OfferedTool } from "../toolbox.ts";

/**
 * Makes a reader for the text of one value. `end` finds the tag that ends it, followed by what must follow it, so that
 * the same tag inside the text ends nothing. A whole call inside the text, from `callStart` to `callEnd`, is skipped.
 */
export function valueReader(tags: { end: string; callStart: string; callEnd: string }) {
  const outer = new RegExp(`(${tags.callStart})|${tags.end}`, "g");
  const inner = new RegExp(`(${tags.callStart})|${tags.callEnd}`, "g");
  return (cursor: Cursor): string => {
    const start = cursor.at;
    for (let depth = 0; ; ) {
      const match = cursor.take(depth ? inner : outer) ?? cursor.failAtEnd();
      if (match[1]) depth++;
      else if (depth) depth--;
      else return cursor.text.slice(start, match.index);
    }
  };
}

/**
 * A value stays text, and gets its type when the schema refuses text. Only `null` is settled here, since a field that
 * takes both a string and null would keep the word.
 */
export function textOrNull(text: string, field: string, tool: OfferedTool | undefined): string | null {
  return text === "null" && tool?.fields.includes(field) && takes(tool, field, null) ? null : text;
}

export function takes(tool: OfferedTool, field: string, value: unknown): boolean {
  return !tool.validate(JSON.stringify({ [field]: value })).some(({ data }) => data.pointer === `#/${field}`);
}

/** Whether a value has run on into a field that is missing, because it has no closing tag. */
export function swallowsField(args: JsonObject, tool: OfferedTool | undefined, opening: RegExp): boolean {
  return Object.values(args).some((value) => {
    if (typeof value !== "string") return false;
    const unclosed = value.slice(Math.max(value.lastIndexOf("parameter>"), value.lastIndexOf("param>")) + 1);
    const field = opening.exec(unclosed)?.[1];
    return field !== undefined && tool?.fields.includes(field) === true && !Object.hasOwn(args, field);
  });
}

/** Without a closing tag, a call may have been cut off between two values, unless no value is left to give. */
export function givesEveryField(args: object, tool: OfferedTool | undefined): boolean {
  return tool !== undefined && tool.fields.length > 0 && tool.fields.every((field) => Object.hasOwn(args, field));
}
