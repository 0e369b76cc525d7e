import type { JsonObject } from "./json.ts";

/** The field of a translated request that holds its Hints. It is never sent upstream. */
export const HINTS = "hearthgate_hints";

/** What a Messages or Responses client asked for that only some upstreams accept. */
export interface Hints {
  /** How hard to reason, in the client's own word. */
  effort?: string;
  /** Fields for upstreams that ignore what they do not know. */
  optional: JsonObject;
}
