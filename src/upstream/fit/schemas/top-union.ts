import type { FunctionDefinition } from "../../../shared/chat.ts";
import { isObject, type JsonObject } from "../../../shared/json.ts";
import { without } from "../content.ts";
import { inlineReferences } from "./inline.ts";
import { withSentence } from "./keywords.ts";
import { mergeSchemas, propertiesOf, requiredOf } from "./merge.ts";

const UNIONS = ["anyOf", "oneOf", "allOf"];

/** Makes a tool's parameters one object with the properties of every branch. The description tells the choices. */
export function withoutTopUnion(definition: FunctionDefinition): FunctionDefinition {
  const { parameters } = definition;
  if (!isObject(parameters) || !UNIONS.some((keyword) => keyword in parameters)) return definition;
  const choices: string[] = [];
  const flat = { ...flatten(inlineReferences(parameters), choices), type: "object" };
  const description = choices.length ? withSentence(definition.description, choices.join(" ")) : definition.description;
  return { ...definition, description, parameters: flat };
}

function flatten(schema: JsonObject, choices: string[]): JsonObject {
  const branchesOf = (list: unknown) =>
    Array.isArray(list) ? list.filter(isObject).map((branch) => flatten(branch, choices)) : [];
  const unions = [schema.anyOf, schema.oneOf].map(branchesOf).filter((branches) => branches.length > 0);
  for (const branches of unions) {
    const sets = new Set(branches.map(describeBranch));
    if (sets.size > 1 && !sets.has("")) choices.push(`Give one of these sets of arguments: ${[...sets].join("; ")}.`);
  }
  const declared = mergeSchemas([...branchesOf(schema.allOf), without(schema, UNIONS)]);
  // A branch may only narrow a property that is declared beside the union, so the declaration is what is shown.
  const names = new Set(Object.keys(propertiesOf(declared)));
  return mergeSchemas([...unions.map((branches) => anyBranch(branches, names)), declared]);
}

/** Accepts whatever some branch accepts. */
function anyBranch(branches: JsonObject[], declared: Set<string>): JsonObject {
  const byName = Map.groupBy(
    branches.flatMap((branch) => Object.entries(propertiesOf(branch))).filter(([name]) => !declared.has(name)),
    ([name]) => name,
  );
  const properties = Array.from(byName, ([name, entries]) => {
    const distinct = [...new Map(entries.map(([, schema]) => [JSON.stringify(schema), schema])).values()];
    return [name, distinct.length === 1 ? distinct[0] : { anyOf: distinct }];
  });
  const required = branches
    .map((branch) => new Set(requiredOf(branch)))
    .reduce((common, names) => common.intersection(names));
  return { properties: Object.fromEntries(properties), ...(required.size > 0 && { required: [...required] }) };
}

/** Such as `action="move", to`. */
function describeBranch(branch: JsonObject): string {
  const properties = propertiesOf(branch);
  const describe = (name: string) => {
    const property = properties[name];
    const values = isObject(property) ? (property.enum ?? [property.const]) : [];
    const fixed = Array.isArray(values) && values.length === 1 ? JSON.stringify(values[0]) : undefined;
    return fixed ? `${name}=${fixed}` : name;
  };
  return requiredOf(branch).map(describe).join(", ");
}
