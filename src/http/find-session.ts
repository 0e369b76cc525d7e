import { GatewayError } from "../shared/errors.ts";
import { fingerprint } from "../shared/hash.ts";
import { isObject, tryParse } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import { children, fieldBytes, source } from "./skim.ts";

/** Ours, then opencode's, Claude Code's and Codex's. Codex gives a sub-agent its own thread within one session. */
const SESSION_HEADERS = [
  "x-session-id",
  "x-session-affinity",
  "x-claude-code-session-id",
  "thread-id",
  "thread_id",
  "session-id",
  "session_id",
];
const SUB_AGENT_HEADER = "x-claude-code-agent-id";

/** Enough to tell openings apart, and little enough for a free-plan Worker to hash. */
const OPENING_BYTES = 16_384;
const FIELD_BYTES = 4096;

export function sessionInHeaders(headers: Headers): string | undefined {
  for (const name of SESSION_HEADERS) {
    const id = headers.get(name);
    if (id) return withSubAgent(id, headers);
  }
  return undefined;
}

export function sessionInBody(api: string, body: Uint8Array, headers: Headers): string | undefined {
  let id: unknown;
  if (api === "responses") id = small(fieldBytes(body, "prompt_cache_key"));
  if (api === "messages") id = claudeCodeSession(small(fieldBytes(fieldBytes(body, "metadata"), "user_id")));
  return typeof id === "string" && id ? withSubAgent(id, headers) : undefined;
}

/** A session id made from the first user message. */
export function deriveSession(api: string, body: Uint8Array): string {
  const history = fieldBytes(body, api === "responses" ? "input" : "messages");
  for (const message of children(history)) {
    if (small(fieldBytes(message, "role")) === "user") return fingerprint(opening(fieldBytes(message, "content")));
  }
  return fingerprint(opening(history));
}

// Only the words count: clients move cache markers about, and switch between a string and a list of parts.
function opening(content: Uint8Array | undefined): string {
  for (const part of children(content)) {
    const text = fieldBytes(part, "text");
    if (text) return source(text, OPENING_BYTES);
  }
  const text = source(content, OPENING_BYTES);
  return text.startsWith('"') ? text : "";
}

function claudeCodeSession(userId: unknown): unknown {
  if (typeof userId !== "string") return undefined;
  const parsed = tryParse(userId);
  return isObject(parsed) ? parsed.session_id : /_session_(.+)$/.exec(userId)?.[1];
}

function small(bytes: Uint8Array | undefined): unknown {
  return bytes && tryParse(source(bytes, FIELD_BYTES));
}

function withSubAgent(id: string, headers: Headers): string {
  const agent = headers.get(SUB_AGENT_HEADER);
  if (Math.max(id.length, agent?.length ?? 0) > LIMITS.sessionIdLength) {
    const message = `The session id is longer than ${LIMITS.sessionIdLength} characters. Send a shorter one.`;
    throw new GatewayError("invalid_request_error", message);
  }
  return agent ? `${id}/${agent}` : id;
}
