export { shapeRequest } from "../fit/conversation.ts";
