// Fits a conversation to the model that is about to read it. Each step decides a message from that message and its
// neighbours alone, so a longer conversation keeps the prefix that the server has cached. Unchanged messages are
// shared with the input, never copied.
import type { Message } from "../../shared/chat.ts";
import { cleanMessage } from "./clean-message.ts";
import type { Profile } from "./profile.ts";
import { addCallPlaceholders, fitReasoning } from "./reasoning.ts";
import { placeSystemText } from "./system-text.ts";
import { renderToolTurns } from "./tool-text.ts";
import { pairToolTurns } from "./tool-turns.ts";
import { orderTurns } from "./turn-order.ts";

export function fitConversation(history: Message[], profile: Profile): Message[] {
  let messages = profile.stripTools ? renderToolTurns(history) : history;
  messages = messages.map((message) => cleanMessage(fitReasoning(message, profile), profile));
  messages = pairToolTurns(messages, profile);
  messages = addCallPlaceholders(messages, profile);
  messages = placeSystemText(messages, profile);
  return orderTurns(messages, profile);
}
