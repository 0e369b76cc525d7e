// Every kind of tool that the client runs itself, as the one kind that chat completions knows: a function.
import { objectArguments } from "../../shared/arguments.ts";
import { isObject, type JsonObject, parseLossless } from "../../shared/json.ts";
import type { Item, ToolDefinition } from "./envelope.ts";

export interface ToolKind {
  /** The type of its call items. Its results have the type `result`. */
  call: string;
  result: string;
  idPrefix: string;
  /** The item field that streams, with the name that its events have. */
  streamed?: { field: string; event: string };
  /** Undefined where the provider would have to run the tool. */
  define(tool: ToolDefinition): { description?: string | null; parameters?: unknown; strict?: unknown } | undefined;
  /** The function's arguments, from a past call item. */
  argumentsOf(item: Item): unknown;
  /** The call item's own fields, from the function's arguments. */
  fieldsOf(text: string): JsonObject;
}

const STRING = { type: "string" };
const STRINGS = { type: "array", items: STRING };
const INTEGER = { type: "integer" };

const object = (properties: object, ...required: string[]) => ({ type: "object", properties, required });
const parse = (text: string) => parseLossless(objectArguments(text)) as JsonObject;

export const FUNCTION: ToolKind = {
  call: "function_call",
  result: "function_call_output",
  idPrefix: "fc_",
  streamed: { field: "arguments", event: "function_call_arguments" },
  define: ({ description, parameters, strict }) => ({ description, parameters, strict: strict === true || undefined }),
  argumentsOf: (item) => item.arguments,
  fieldsOf: (text) => ({ arguments: text }),
};

export const TOOL_KINDS: Record<string, ToolKind> = {
  function: FUNCTION,
  custom: {
    call: "custom_tool_call",
    result: "custom_tool_call_output",
    idPrefix: "ctc_",
    streamed: { field: "input", event: "custom_tool_call_input" },
    define: (tool) => ({ description: describeFreeForm(tool), parameters: object({ input: STRING }, "input") }),
    argumentsOf: ({ input }) => ({ input }),
    fieldsOf(text) {
      const { input } = parse(text);
      return { input: typeof input === "string" ? input : text };
    },
  },
  local_shell: {
    call: "local_shell_call",
    result: "local_shell_call_output",
    idPrefix: "lsh_",
    define: () => ({
      description: "Runs a program. `command` is the program followed by its arguments.",
      parameters: object({ command: STRINGS, working_directory: STRING, timeout_ms: INTEGER }, "command"),
    }),
    argumentsOf: ({ action }) => pick(action, "command", "working_directory", "timeout_ms"),
    fieldsOf: (text) => ({ action: { env: {}, ...parse(text), type: "exec" } }),
  },
  shell: {
    call: "shell_call",
    result: "shell_call_output",
    idPrefix: "sh_",
    define({ environment }) {
      if (isObject(environment) && environment.type !== "local") return undefined;
      const parameters = object({ commands: STRINGS, timeout_ms: INTEGER }, "commands");
      return { description: "Runs shell command lines, one after another.", parameters };
    },
    argumentsOf: ({ action }) => pick(action, "commands", "timeout_ms"),
    fieldsOf: (text) => ({ action: { timeout_ms: null, max_output_length: null, ...parse(text) }, environment: null }),
  },
  apply_patch: {
    call: "apply_patch_call",
    result: "apply_patch_call_output",
    idPrefix: "apc_",
    define: () => ({
      description:
        "Creates, updates or deletes one file. To create, start every line of `diff` with +. To update, start each " +
        "hunk with a line @@, then its lines with a space (context), - or +. To delete, leave `diff` empty.",
      parameters: object(
        { type: { ...STRING, enum: ["create_file", "update_file", "delete_file"] }, path: STRING, diff: STRING },
        ...["type", "path", "diff"],
      ),
    }),
    argumentsOf: ({ operation }) => operation,
    fieldsOf: (text) => ({ operation: parse(text) }),
  },
  tool_search: {
    call: "tool_search_call",
    result: "tool_search_output",
    idPrefix: "ts_",
    define: ({ execution, description, parameters }) =>
      execution === "client" ? { description, parameters } : undefined,
    argumentsOf: (item) => item.arguments,
    fieldsOf: (text) => ({ execution: "client", arguments: parse(text) }),
  },
};

/** No local server enforces a grammar on one argument, so the model is shown it. */
function describeFreeForm({ description, format }: ToolDefinition): string {
  const grammar = isObject(format) && typeof format.definition === "string" ? format.definition : undefined;
  return [
    description,
    'Call it as a function, with the whole free-form text as the string argument "input".',
    grammar && `That text must fit this grammar:\n${grammar}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function pick(value: unknown, ...names: string[]): JsonObject {
  return isObject(value) ? Object.fromEntries(names.map((name) => [name, value[name] ?? undefined])) : {};
}
