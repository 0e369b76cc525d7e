import type { Reliability } from "../../config/types.ts";
import type { ChatRequest } from "../../shared/chat.ts";
import type { ReplyGuard } from "../types.ts";

export function createReplyGuard(_request: ChatRequest, _settings: Reliability["tool_validation"]): ReplyGuard {
  return {
    gate: () => ({ text: (piece) => piece, reasoning: (piece) => piece, holdsCall: () => false }),
    judge: (choice) => ({ kind: "accept", choice, repairs: [] }),
    warnings: () => [],
  };
}
