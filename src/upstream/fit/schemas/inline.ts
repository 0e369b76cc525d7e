import { isObject, type JsonObject, own } from "../../../shared/json.ts";
import { without } from "../content.ts";
import { mergeSchemas } from "./merge.ts";
import { mapChildren } from "./walk.ts";

/** Definitions that refer to each other can multiply without end, so a schema may grow only by this much. */
const GROWTH = { times: 4, characters: 8000 };
/** How many references deep to go. Each is tried in turn, until the result is small enough. */
const DEPTHS = [12, 4, 2, 1, 0];

const DEFINITIONS = ["$defs", "definitions"];

/** Writes each `$ref` out in place. Of one that leads back to itself, only the type and description are left. */
export function inlineReferences(root: JsonObject): JsonObject {
  const text = JSON.stringify(root);
  if (!text.includes('"$ref"')) return root;
  for (const depth of DEPTHS) {
    let room = text.length * GROWTH.times + GROWTH.characters;
    const visit = (schema: JsonObject, path: JsonObject[]): JsonObject => {
      const { $ref } = schema;
      if (room < 0) return schema;
      const local = mapChildren(
        without(schema, typeof $ref === "string" ? ["$ref", ...DEFINITIONS] : DEFINITIONS),
        (child) => visit(child, path),
      );
      const target = typeof $ref === "string" && resolve(root, $ref);
      if (!target || room < 0) return local;
      const stops = path.includes(target) || path.length > depth;
      const shown = stops ? { type: target.type, description: depth ? target.description : undefined } : target;
      room -= JSON.stringify(without(shown, DEFINITIONS)).length;
      return mergeSchemas([visit(shown, [...path, target]), local]);
    };
    const inlined = visit(root, [root]);
    if (room >= 0) return inlined;
  }
  return root;
}

/** Follows a JSON pointer into the same schema. Nothing is ever fetched. */
function resolve(root: JsonObject, reference: string): JsonObject | undefined {
  if (reference !== "#" && !reference.startsWith("#/")) return undefined;
  let found: unknown = root;
  for (const step of reference.split("/").slice(1)) {
    const key = percentDecoded(step).replaceAll("~1", "/").replaceAll("~0", "~");
    found = typeof found === "object" && found ? own(found as JsonObject, key) : undefined;
  }
  return isObject(found) ? found : undefined;
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
