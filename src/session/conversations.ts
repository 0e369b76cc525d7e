export { Conversations } from "../pipeline/conversations.ts";
