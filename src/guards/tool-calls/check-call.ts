import type { ToolCall } from "../../shared/chat.ts";
import { tryParse } from "../../shared/json.ts";
import { conform, type Subject } from "./arguments/conform.ts";
import { insideEnvelope } from "./arguments/envelope.ts";
import { type Reading, readLooseJson } from "./arguments/loose-json.ts";
import { implausible } from "./arguments/plausibility.ts";
import { type Doubt, Fault } from "./fault.ts";
import { isRecord } from "./json-values.ts";
import type { ValidationSettings } from "./settings.ts";
import type { WasShown } from "./shown.ts";
import type { OfferedTool, Toolbox } from "./toolbox.ts";

export interface CallContext {
  tools: Toolbox;
  settings: ValidationSettings;
  wasShown: WasShown;
  /** The doubts that the model has been asked about in this request. */
  questioned: ReadonlySet<Doubt["topic"]>;
}

const NOTHING = /^\s*(?:null|None|""|\[\])?\s*$/;

/** A valid call comes back as the same object. */
export function checkCall(call: ToolCall, context: CallContext): { call: ToolCall; repairs: string[] } | Fault {
  const { tools, settings } = context;
  const given = call.function;
  const found = tools.find(given.name);
  const tool = found?.name === given.name || settings.repair ? found : undefined;
  if (!tool && settings.validate_tool_names) return unknownTool(given.name);

  const subject = tool
    ? argumentsOf(tool, tools)
    : { title: "the arguments of a call", schema: true, validate: () => [] };
  const isNothing =
    settings.repair && given.arguments.length < 16 && NOTHING.test(given.arguments) && !takes(subject, given.arguments);
  const args = conform(isNothing ? "{}" : given.arguments, subject, settings);
  if (args instanceof Fault) return args;
  const fault =
    tool &&
    settings.validate_plausibility &&
    implausible(args.value, tool, context.wasShown, !context.questioned.has("arguments"));
  if (fault) return fault;

  const name = tool?.name ?? given.name;
  const repairs = [
    ...(name === given.name ? [] : ["tool_name"]),
    ...(isNothing ? ["empty_arguments"] : []),
    ...args.repairs,
  ];
  return { call: repairs.length ? { ...call, function: { ...given, name, arguments: args.json } } : call, repairs };
}

function takes({ validate }: Subject, json: string): boolean {
  return !/^\s*(?:None)?\s*$/.test(json) && validate(json).length === 0;
}

function unknownTool(name: string): Fault {
  // A server that misparses a reply can put any part of it in the name.
  if (/^[\w.-]{1,64}$/.test(name)) return new Fault(`there is no tool named ${name}`);
  return new Fault("a call names no tool that exists", `It named ${JSON.stringify(name.slice(0, 100))}.`);
}

function argumentsOf(tool: OfferedTool, tools: Toolbox): Subject {
  function unwrap(value: unknown, fits: boolean): Reading | undefined {
    const decoded = typeof value === "string" ? readLooseJson(value) : undefined;
    const inner = decoded ? decoded.value : insideEnvelope(value, tool, tools);
    if (!isRecord(inner) && typeof inner !== "string") return undefined;
    // A schema with only optional fields takes an envelope too, and the tool would silently run without its arguments.
    const held = fits && typeof inner === "string" ? tryParse(inner) : inner;
    const declared = isRecord(held) && Object.keys(held).every((field) => tool.fields.includes(field));
    if (fits && !(declared && tool.fields.length)) return undefined;
    return { value: inner, repairs: decoded ? ["double_encoded", ...decoded.repairs] : ["envelope"] };
  }
  return { title: `the arguments of ${tool.name}`, schema: tool.schema, validate: tool.validate, unwrap };
}
