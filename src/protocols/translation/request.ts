import type { ChatRequest, ContentPart, Message, Tool } from "../../shared/chat.ts";
import { GatewayError } from "../../shared/errors.ts";
import { withHostedToolsNote } from "../../shared/hosted-tools.ts";
import type { JsonObject } from "../../shared/json.ts";
import type { WithReturned } from "../../shared/seal.ts";

export type TranslatedMessage = Message & WithReturned;

/** Notes the type of something that has no translation. */
export type Drop = (kind: "tools" | "content", type: string) => void;

const NAMED_IN_A_WARNING = 8;

/** Fields that would change how many answers are made, how long they are, or what the guards see. */
const RESERVED = [
  "messages",
  "n",
  "max_tokens",
  "max_completion_tokens",
  "functions",
  "function_call",
  "stream_options",
];

interface DropList {
  drop: Drop;
  warnings(): string[];
  /** Where every tool was dropped, tells the model so. `demanded`: the client insists on a call, so it is refused. */
  noteLostTools(request: ChatRequest, demanded: boolean): ChatRequest;
}

export function dropList(): DropList {
  const dropped = { tools: new Set<string>(), content: new Set<string>() };
  return {
    drop(kind, type) {
      // Warnings are stored, so only something that looks like a type's name is repeated.
      if (dropped[kind].size < NAMED_IN_A_WARNING) dropped[kind].add(/^[\w.-]{1,64}$/.test(type) ? type : "unknown");
    },
    warnings: () =>
      Object.entries(dropped)
        .filter(([, types]) => types.size)
        .map(([kind, types]) => `Dropped ${kind} that no tier can use: ${[...types].join(", ")}.`),
    noteLostTools(request, demanded) {
      if (request.tools?.length || dropped.tools.size === 0) return request;
      if (demanded) refuseHostedTool();
      return { ...request, messages: withHostedToolsNote(request.messages) };
    },
  };
}

/** A model that has to answer as if it had searched makes the results up. */
export function refuseHostedTool(): never {
  const message = "`tool_choice` demands a hosted tool, such as web search, and the gateway runs none.";
  return throwInvalid("tool_choice", `${message} Use a tool that the client runs itself.`);
}

export function throwInvalid(param: string, message: string): never {
  throw new GatewayError("invalid_request_error", message, { param });
}

/** The fields that the gateway does not know, given those that belong to the client's own API. */
export function unknownFields(body: object, known: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(body).filter(([name]) => !known.includes(name) && !RESERVED.includes(name)));
}

export function withoutEmpty<T extends object>(value: T): { [K in keyof T]: Exclude<T[K], null> } {
  return Object.fromEntries(Object.entries(value).filter(([, field]) => field != null)) as never;
}

/** One unmarked text is a plain string. */
export function contentOf(parts: ContentPart[]): string | ContentPart[] {
  const [first] = parts;
  if (!first) return "";
  return parts.length === 1 && first.text !== undefined && !first.cache_control ? first.text : parts;
}

/** An empty text is no part at all: Claude refuses one. */
export const textParts = (text?: string | null): ContentPart[] => (text ? [{ type: "text", text }] : []);

/** Upstreams refuse a choice among no tools, so all of these fields are sent or none. */
export function toolFields(
  tools: Tool[],
  choice: "auto" | "none" | "required" | { name: string } | undefined,
  parallel: boolean | null | undefined,
): Partial<ChatRequest> {
  if (typeof choice === "object" && !tools.some((tool) => tool.function?.name === choice.name))
    throwInvalid("tool_choice", "`tool_choice` names a tool that is not in `tools`. Add the tool, or choose another.");
  if (!tools.length) return {};
  const tool_choice = typeof choice === "object" ? { type: "function", function: choice } : choice;
  return withoutEmpty({ tools, tool_choice, parallel_tool_calls: parallel });
}
