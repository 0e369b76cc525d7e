import type { Tool } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import { cleanNames, keyOf, NAMESPACE_KEYS } from "./names.ts";
import { createValidator, type Validator } from "./schema/validator.ts";

export interface OfferedTool {
  name: string;
  schema: unknown;
  validate: Validator;
  /** The names under the schema's `properties`. */
  fields: string[];
  required: string[];
}

/** The functions that a request offers. Nothing is worked out before it is needed. */
export interface Toolbox {
  names(): string[];
  /** The tool of that name, else the only one that differs from it by case, separators, a prefix or a leaked token. */
  find(name: string): OfferedTool | undefined;
  /** Whether more letters could make this the name of a tool. */
  mayName(start: string): boolean;
}

const MAX_NAME = 256;

export function createToolbox(tools: Tool[], warn: (warning: string) => void): Toolbox {
  const offered = new Map<string, OfferedTool>();
  let keys: string[] | undefined;
  let last = { start: "", mayName: true };
  const names = () => tools.flatMap((tool) => (tool.function ? [tool.function.name] : []));
  const allKeys = () => (keys ??= tools.map((tool) => keyOf(tool.function?.name ?? "")));

  function exact(name: string | undefined): OfferedTool | undefined {
    const declared = tools.find((tool) => tool.function && tool.function.name === name)?.function;
    if (!declared) return undefined;
    const tool = offered.get(declared.name) ?? offer(declared.name, declared.parameters, warn);
    offered.set(tool.name, tool);
    return tool;
  }

  function alike(name: string): OfferedTool | undefined {
    const key = keyOf(name);
    const index = allKeys().indexOf(key);
    return key && index === allKeys().lastIndexOf(key) ? exact(tools[index]?.function?.name) : undefined;
  }

  function startsName(key: string): boolean {
    return NAMESPACE_KEYS.some((prefix) => {
      if (!key.startsWith(prefix)) return prefix.startsWith(key);
      const rest = key.slice(prefix.length);
      return allKeys().some((other) => other.startsWith(rest));
    });
  }

  return {
    names,
    find(name) {
      const same = exact(name);
      if (same || name.length > MAX_NAME) return same;
      const [clean = "", bare = ""] = cleanNames(name);
      return exact(clean) ?? exact(bare) ?? alike(clean) ?? alike(bare);
    },
    mayName(start) {
      // Many dialects ask about the same word, one after another.
      if (start !== last.start) last = { start, mayName: startsName(keyOf(start)) };
      return last.mayName;
    },
  };
}

function offer(name: string, parameters: unknown, warn: (warning: string) => void): OfferedTool {
  const declared = isObject(parameters) && Object.keys(parameters).length > 0 ? parameters : undefined;
  const schema = declared ?? (typeof parameters === "boolean" ? parameters : { type: "object" });
  return {
    name,
    schema,
    validate: createValidator(schema, (warning) => warn(`The schema of ${name} was checked only in part: ${warning}.`)),
    fields: isObject(declared?.properties) ? Object.keys(declared.properties) : [],
    required: Array.isArray(declared?.required) ? declared.required : [],
  };
}
