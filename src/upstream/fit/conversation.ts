// Fits a conversation to the model that is about to read it. Each step decides a message from that message and its
// neighbours alone, so a longer conversation keeps the prefix that the server has cached. Unchanged messages are
// shared with the input, never copied.
import type { ChatRequest } from "../../shared/chat.ts";
import { cleanMessage } from "./clean-message.ts";
import { habitsOf, type Recipient } from "./model-quirks.ts";
import { shapeParameters } from "./parameters.ts";
import { fitReasoning, vouchForCalls } from "./reasoning.ts";
import { placeSystemText } from "./system-text.ts";
import { renderToolTurns } from "./tool-text.ts";
import { pairToolTurns } from "./tool-turns.ts";
import { orderTurns } from "./turn-order.ts";

export function shapeRequest(request: ChatRequest, target: Recipient): ChatRequest {
  const habits = habitsOf(target);
  let messages = target.stripTools ? renderToolTurns(request.messages) : request.messages;
  messages = messages.map((message) => cleanMessage(fitReasoning(message, habits), habits));
  messages = pairToolTurns(messages, habits);
  messages = vouchForCalls(messages, habits);
  messages = placeSystemText(messages, habits);
  messages = orderTurns(messages, habits);
  return shapeParameters({ ...request, messages }, habits);
}
