import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { type Drop, toolFields, withoutEmpty } from "../translation/request.ts";
import type { MessagesRequest, ToolDefinition } from "./envelope.ts";

const CHOICES = { auto: "auto", any: "required", none: "none" } as const;

export function toolsOf(body: MessagesRequest, drop: Drop): Partial<ChatRequest> {
  const tools: Tool[] = [];
  const hosted = new Set<string | undefined>();
  for (const { type, name = "", description, input_schema, cache_control } of offeredTools(body)) {
    if (type && type !== "custom") {
      drop("tools", type);
      hosted.add(name);
      continue;
    }
    const definition = withoutEmpty({ name, description, parameters: input_schema });
    tools.push(withoutEmpty({ type: "function", function: definition, cache_control }));
  }

  const choice = body.tool_choice;
  const parallel = choice?.disable_parallel_tool_use === true ? false : undefined;
  if (choice?.type !== "tool") return toolFields(tools, choice ? CHOICES[choice.type] : undefined, parallel);
  return toolFields(tools, hosted.has(choice.name) ? "auto" : { name: choice.name }, parallel);
}

/** `tools`, as the conversation's system messages have since added to it and taken from it. */
function offeredTools({ tools, messages }: MessagesRequest): ToolDefinition[] {
  const defined = new Map((tools ?? []).map((tool) => [tool.name ?? tool.type, tool]));
  const removed = new Set<string | undefined>();
  for (const { role, content } of messages) {
    if (role !== "system" || !Array.isArray(content)) continue;
    for (const { type, tool } of content) {
      if (type === "tool_removal") removed.add(tool.name);
      if (type !== "tool_addition") continue;
      removed.delete(tool.definition?.name ?? tool.name);
      if (tool.definition) defined.set(tool.definition.name, tool.definition);
    }
  }
  return [...defined.values()].filter(({ name }) => !removed.has(name));
}
