// What an agent asks for in one turn. The agents and the scripted models share these.
import type { Tool } from "../../src/shared/chat.ts";
import type { JsonObject } from "../../src/shared/json.ts";
import type { Reply } from "../../test/stand-ins/index.ts";
import type { FaultCase } from "../support/recorded-faults.ts";

export const STEP: Tool = {
  type: "function",
  function: { name: "step", parameters: { type: "object", properties: { id: { type: "string" } }, required: ["id"] } },
};

export interface Task {
  id: string;
  prose: boolean;
  /** Its tools are on offer, and a model that gets the call wrong may get it wrong in this way. */
  faultCase: FaultCase;
  /** The arguments of the call that the conversation has just made twice, which a looping model makes again. */
  repeated?: JsonObject;
  /** Set where the agent means to hang up: the model calls it once it is generating. */
  hangUp?: () => void;
  localCalls: number;
  faults: string[];
}

export const rightReply = ({ id, prose }: Task): Reply =>
  prose ? { content: `The work of ${id} is finished.` } : { calls: [{ name: "step", arguments: { id } }] };
