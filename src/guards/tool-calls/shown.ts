import { type Message, textOf } from "../../shared/chat.ts";

/** Whether the user or a tool put this text before the model. */
export type WasShown = (text: string) => boolean;

export function shownIn(messages: Message[]): WasShown {
  return (text) =>
    messages.some(({ role, content }) => (role === "user" || role === "tool") && textOf(content).includes(text));
}
