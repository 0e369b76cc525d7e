import type { ToolCall } from "../shared/chat.ts";
import { isObject, type JsonObject, tryParse } from "../shared/json.ts";
import { asText, mergeField } from "./merge-fields.ts";

interface PartialCall {
  call: ToolCall;
  index: unknown;
  /** The arguments so far end in a closing brace. Kept apart, since looking would flatten a long string each time. */
  closed: boolean;
  /** Its name came again. Some servers repeat it, but it may also start another call. */
  renamed?: { id: string };
}

/** Joins streamed fragments into tool calls. Servers leave out `index`, reuse it, and repeat or omit ids and names. */
export class CallAssembler {
  readonly calls: ToolCall[] = [];
  argumentsWereObjects = false;
  readonly #byIndex = new Map<unknown, PartialCall>();
  readonly #byId = new Map<string, PartialCall>();
  #last: PartialCall | undefined;

  /** Gives back the piece of the arguments that the fragment held. A `whole` one is a call of its own. */
  add(fragment: JsonObject, whole: boolean): string {
    const { index, id: rawId, type, function: rawFunction, ...extra } = fragment;
    const { name: rawName, arguments: value } = isObject(rawFunction) ? rawFunction : ({} as JsonObject);
    const id = asText(rawId);
    const name = asText(rawName);
    const piece = this.#argumentsText(value);

    const known = whole ? undefined : this.#find(index, id, name);
    const draft = known && !startsAnother(known, id, name, piece) ? known : this.#open(index, known, id, name);
    const { call } = draft;
    if (name === call.function.name && name) draft.renamed = { id };
    else if (name) call.function.name = name.startsWith(call.function.name) ? name : call.function.name + name;
    // Another type, such as `custom`, comes with a field of that name. Without one, it is a server's mislabelling.
    if (typeof type === "string" && Object.hasOwn(extra, type)) call.type = type;
    call.id ||= id;
    call.function.arguments += piece;
    if (piece.trim()) Object.assign(draft, { closed: piece.trimEnd().endsWith("}"), renamed: undefined });
    for (const field in extra) mergeField(call, field, extra[field]);
    this.#byIndex.set(index, draft);
    if (id) this.#byId.set(id, draft);
    this.#last = draft;
    return piece;
  }

  #argumentsText(value: unknown): string {
    if (typeof value === "string" || value === null || value === undefined) return value ?? "";
    this.argumentsWereObjects = true;
    return JSON.stringify(value);
  }

  #find(index: unknown, id: string, name: string): PartialCall | undefined {
    const byId = this.#byId.get(id);
    if (typeof index !== "number") return byId ?? this.#last;
    if (byId?.index === index) return byId;
    return this.#byIndex.get(index) ?? (name ? undefined : id ? byId : this.#last);
  }

  #open(index: unknown, after: PartialCall | undefined, id: string, name: string): PartialCall {
    // Where the name came in an earlier fragment than the arguments, it was taken for a repeat.
    const header =
      after?.renamed && !name ? { id: after.renamed.id, name: after.call.function.name } : { id, name: "" };
    const call = { id: header.id, type: "function", function: { name: header.name, arguments: "" } };
    this.calls.push(call);
    return { call, index, closed: false };
  }
}

function startsAnother({ call, closed, renamed }: PartialCall, id: string, name: string, piece: string): boolean {
  const known = call.function;
  if (!known.name || !(name || renamed)) return false;
  if (name && id && call.id && id !== call.id) return true;
  // Before any arguments, and with no id of its own, another name is the rest of a name sent in pieces.
  if (name && name !== known.name) return known.arguments !== "" || (id !== "" && !name.startsWith(known.name));
  if (!closed || !piece.trimStart().startsWith("{")) return false;
  // The same call sent twice under one id is left joined, for the guard to repair.
  return !(id && piece === known.arguments) && tryParse(known.arguments) !== undefined;
}
