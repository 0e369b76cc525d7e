import { isRecord } from "../json-values.ts";
import type { OfferedTool, Toolbox } from "../toolbox.ts";

const qualified = (...keys: string[]) =>
  ["", "tool_", "function_", "func_", "action_"].flatMap((prefix) => keys.map((key) => prefix + key));

export const NAME_KEYS = [...qualified("name", "call"), "function", "tool", "action", "toolName", "recipient_name"];
export const ARGUMENT_KEYS = [...qualified("arguments", "parameters", "args", "params", "input"), "inputs", "kwargs"];

/** The parts of an object such as `{"name": …, "arguments": …}`, unless it holds anything else. */
export function callParts(value: unknown): { name?: string; args?: unknown } | undefined {
  if (!isRecord(value)) return undefined;
  const keys = Object.keys(value).filter((key) => !isBookkeeping(key, value[key]));
  if (keys.length === 1 && isRecord(value.function)) return callParts(value.function);
  const nameKey = NAME_KEYS.find((key) => typeof value[key] === "string");
  const argumentKey = ARGUMENT_KEYS.find((key) => keys.includes(key));
  if (keys.some((key) => key !== nameKey && key !== argumentKey)) return undefined;
  return { name: nameKey && String(value[nameKey]), args: argumentKey && value[argumentKey] };
}

function isBookkeeping(key: string, value: unknown): boolean {
  return (
    ["id", "tool_call_id", "index"].includes(key) ||
    (key === "type" && /^(?:function|tool)(?:_call|_use)?$/.test(String(value)))
  );
}

/** What an envelope around a call's arguments holds. A field that the tool declares is never taken for one. */
export function insideEnvelope(value: unknown, tool: OfferedTool, tools: Toolbox): unknown {
  if (Array.isArray(value) && value.length === 1) return value[0];
  if (!isRecord(value)) return undefined;
  const keys = Object.keys(value);
  const parts = callParts(value);
  if (keys.some((key) => tool.fields.includes(key) && !(key === "name" && parts?.name))) return undefined;
  if (keys.length === 1 && (keys[0] === tool.name || keys[0] === "properties")) return Object.values(value)[0];
  if (keys.length === 2 && value.type === "object" && isRecord(value.properties)) return value.properties;
  return parts?.name === undefined || tools.find(parts.name) === tool ? parts?.args : undefined;
}
