import type { Reliability } from "../../config/types.ts";
import type { Message } from "../../shared/chat.ts";
import type { LoopWatch } from "../types.ts";

export interface LoopWindow {
  version: 1;
}

export function watchLoops(
  _messages: Message[],
  stored: LoopWindow | undefined,
  _settings: Reliability["loop_detection"],
): LoopWatch<LoopWindow> {
  return { window: stored ?? { version: 1 }, before: { kind: "normal" }, holdText: false, judge: () => ({ kind: "normal" }) };
}
