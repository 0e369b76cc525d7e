import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { own } from "../../shared/json.ts";
import { shortToolName } from "../../shared/tool-name.ts";
import { type Drop, refuseHostedTool, toolFields, withoutEmpty } from "../translation/request.ts";
import type { ResponsesRequest, ToolDefinition } from "./envelope.ts";
import { TOOL_KINDS, type ToolKind } from "./tool-kinds.ts";

/** One of the client's tools, with the function that stands for it. */
interface MappedTool {
  kind: ToolKind;
  /** Absent for a built-in tool, which is known by its type. */
  identity?: { name: string; namespace?: string };
  tool: Tool;
}

/** By the name of the function. */
export type ResponsesToolbox = Map<string, MappedTool>;

interface Named {
  name: string;
  namespace?: string | null;
}

const isNamed = (type: string) => type === "function" || type === "custom";

/** The name that the model sees. Functions have no namespaces, so a namespace becomes a prefix. */
export function functionName(type: string, { name, namespace }: Named): string {
  if (!isNamed(type)) return type;
  if (!namespace) return name;
  return shortToolName(`${namespace}${namespace.endsWith("__") ? "" : "__"}${name}`);
}

/** `tools`, and those that a tool search or the developer added in mid-conversation. */
export function toolboxOf({ tools, input }: ResponsesRequest, drop: Drop): ResponsesToolbox {
  const toolbox: ResponsesToolbox = new Map();
  const add = (tool: ToolDefinition, namespace?: string) => {
    if (tool.type === "namespace") {
      for (const member of tool.tools) add(member, tool.name);
      return;
    }
    const kind = own(TOOL_KINDS, tool.type);
    const definition = kind?.define(tool);
    if (!kind || !definition) return drop("tools", tool.type);
    const name = functionName(tool.type, { name: tool.name, namespace });
    const identity = isNamed(tool.type) ? { name: tool.name, namespace } : undefined;
    toolbox.set(name, { kind, identity, tool: { type: "function", function: withoutEmpty({ name, ...definition }) } });
  };
  for (const tool of tools ?? []) add(tool);
  for (const item of Array.isArray(input) ? input : [])
    if (item.type === "tool_search_output" || item.type === "additional_tools")
      for (const tool of item.tools) add(tool);
  return toolbox;
}

export function toolsOf(body: ResponsesRequest, toolbox: ResponsesToolbox): Partial<ChatRequest> {
  const { tool_choice: choice, parallel_tool_calls: parallel } = body;
  const tools = Array.from(toolbox.values(), ({ tool }) => tool);
  if (!choice || typeof choice === "string") return toolFields(tools, choice ?? undefined, parallel);
  if (choice.type === "allowed_tools") {
    const allowed = new Set(choice.tools.map((tool) => functionName(tool.type, tool)));
    const chosen = tools.filter((tool) => allowed.has(tool.function?.name ?? ""));
    return toolFields(chosen, choice.mode === "required" ? "required" : "auto", parallel);
  }
  const name = functionName(choice.type, choice);
  if (!isNamed(choice.type) && !toolbox.has(name)) refuseHostedTool();
  return toolFields(tools, { name }, parallel);
}
