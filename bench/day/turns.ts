// The turns of one run. The agents, the Mac's models and the cloud all write here what they did for each.
import type { GatewayInfo } from "../../src/shared/attempts.ts";
import type { Reply } from "../../test/stand-ins/index.ts";
import type { Bill } from "../support/cloud.ts";
import type { Meant } from "./work.ts";

export interface Turn {
  id: string;
  meant: Meant;
  /** A summary of the history, which the agent asks for in order to compact it. */
  summary: boolean;
  /** What local models replied, in order. A faulty reply may still have calls that a repair can find. */
  replies: { reply: Reply; faulty: boolean; repaired?: Meant["calls"] }[];
  bills: Bill[];
  /** `overflow`: the agent was told that its history is too long, and will ask again after compacting. */
  ending?: "answered" | "broken" | "failed" | "overflow";
  /** The Mac slept during some of it. */
  asleep: boolean;
  errors: string[];
  info?: GatewayInfo;
}

export type Turns = Map<string, Turn>;
