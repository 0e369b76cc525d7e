import type { ChatRequest, Message } from "../../shared/chat.ts";
import { LIMITS } from "../../shared/limits.ts";
import { mapItems, partsOf, withoutCacheMark } from "./content.ts";
import type { Profile } from "./profile.ts";
import type { FitTarget } from "./types.ts";

/** Claude refuses a fifth cache mark, and the top-level one counts. */
const MOST_MARKS = 4;

/** Keeps a session on one of OpenRouter's providers, and asks Claude, which caches nothing unasked, to cache. */
export function withPromptCache(request: ChatRequest, profile: Profile, target: FitTarget): ChatRequest {
  const fitted = { ...(profile.cacheMarks ? request : withoutCacheMark(request)) };
  if (!profile.cacheMarks && fitted.tools) fitted.tools = mapItems(fitted.tools, withoutCacheMark);
  if (profile.server !== "openrouter") return fitted;
  if (target.sessionId) fitted.session_id ??= target.sessionId.slice(0, LIMITS.sessionIdLength);
  if (profile.family === "claude" && target.likelyToReturn && !placesOwnMarks(request))
    fitted.cache_control ??= { type: "ephemeral" };
  return fitted;
}

/** A client that marks only its tools or its system prompt leaves the growing history uncached. */
function placesOwnMarks({ messages, tools = [] }: ChatRequest): boolean {
  const marksIn = (message: Message) => [message, ...partsOf(message.content)].filter((part) => part.cache_control);
  const marked = messages.filter((message) => marksIn(message).length > 0);
  const count = marked.flatMap(marksIn).length + tools.filter((tool) => tool.cache_control).length;
  return count >= MOST_MARKS || marked.some(({ role }) => role !== "system");
}
