import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { type Drop, refuseHostedTool, toolFields, withoutEmpty } from "../translation/request.ts";
import type { Content, ContentBlock, MessagesRequest, ToolDefinition } from "./envelope.ts";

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
  if (hosted.has(choice.name)) refuseHostedTool();
  return toolFields(tools, { name: choice.name }, parallel);
}

/** `tools`, as the conversation has since added to it and taken from it. */
function offeredTools({ tools, tool_choice, messages }: MessagesRequest): ToolDefinition[] {
  const defined = new Map((tools ?? []).map((tool) => [tool.name ?? tool.type, tool]));
  const removed = new Set<string | undefined>();
  const loaded = new Set<string | undefined>([tool_choice?.name]);
  for (const { type, tool, name, tool_name } of messages.flatMap(({ content }) => blocksIn(content))) {
    if (type === "tool_use" || type === "tool_reference") loaded.add(name ?? tool_name);
    if (type === "tool_removal") removed.add(tool.name);
    if (type !== "tool_addition") continue;
    const added = tool.definition?.name ?? tool.name;
    removed.delete(added);
    loaded.add(added);
    if (tool.definition) defined.set(added, tool.definition);
  }
  // A deferred tool waits for a search to find it. A hosted search is dropped, so then none can wait.
  const noSearch = tools?.some(({ type }) => type?.startsWith("tool_search_tool"));
  return [...defined.values()].filter(
    ({ name, defer_loading }) => !removed.has(name) && (defer_loading !== true || noSearch || loaded.has(name)),
  );
}

function blocksIn(content: Content | undefined): ContentBlock[] {
  if (!Array.isArray(content)) return [];
  return content.flatMap((block) => (block.type === "tool_result" ? blocksIn(block.content) : [block]));
}
