// What an agent asks for in one turn. The agents and the model servers share these, and every random choice.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Tool } from "../../src/shared/chat.ts";
import type { JsonObject } from "../../src/shared/json.ts";

export interface FaultCase {
  tools: Tool[];
  tool_choice?: string;
  message: JsonObject;
  finish_reason: string;
  expect: "repair" | "retry" | "untouched";
  calls?: { name: string; arguments: unknown }[];
}

export const FAULT_CASES = readFileSync(new URL("../../test/fixtures/tool-call-faults.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line): FaultCase => JSON.parse(line))
  .filter(({ expect }) => expect !== "untouched");

/** The right answer to any task is a call to this with the task's id, or for a `prose` task `proseFor(id)`. */
export const STEP: Tool = {
  type: "function",
  function: { name: "step", parameters: { type: "object", properties: { id: { type: "string" } }, required: ["id"] } },
};

export const proseFor = (id: string) => `The work of ${id} is finished.`;

export interface Task {
  id: string;
  prose: boolean;
  /** Its tools are on offer, and a model that gets the call wrong gets it wrong in this way. */
  faultCase: FaultCase;
  /** The arguments of the call that the conversation has just made twice, which a looping model makes again. */
  repeated?: string;
  /** Set where the agent means to hang up: the model calls it once it is generating. */
  hangUp?: () => void;
  localCalls: number;
}

/** Draws by name, so that a run's choices do not depend on how its requests interleave. */
export function dice(seed: string) {
  const roll = (name: string) => createHash("sha256").update(`${seed} ${name}`).digest().readUInt32BE() / 2 ** 32;
  return { roll, pick: <T>(name: string, items: T[]) => items[Math.floor(roll(name) * items.length)] as T };
}

export type Dice = ReturnType<typeof dice>;
