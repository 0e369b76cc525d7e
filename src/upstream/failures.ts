// The one table of failure classes: what a provider's refusal means, and where the request goes next.
import type { FailureClass, Provider } from "../config/types.ts";
import type { Settlement } from "../pool/types.ts";
import { AGENT_ERRORS } from "../shared/agent-protocol.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { isObject, tryParse } from "../shared/json.ts";

export interface Failure {
  /** What the Ledger is told. */
  result: Exclude<Settlement["result"], "ok" | "cancelled">;
  category: EscalationReason;
  /** `retry` and `wait` ask again; the others name what the request gives up on. */
  next: "retry" | "wait" | "key" | "target" | "tier" | "provider";
  /** In our own words, since the provider's may quote a prompt or a key. */
  reason: string;
  retryAfterMs?: number;
  /** The provider itself reported it, by a status or an error event. */
  stated?: true;
  /** The provider's words, redacted, for the client alone. */
  message?: string;
}

const CLASSES = {
  backpressure: { category: "rate_limited", next: "key" },
  busy: { category: "rate_limited", next: "wait" },
  transient: { category: "server_error", next: "retry" },
  timeout: { category: "timeout", next: "target" },
  unreachable: { category: "server_error", next: "provider" },
  billing: { category: "upstream_refused", next: "key" },
  auth: { category: "upstream_refused", next: "key" },
  model_unavailable: { category: "model_unavailable", next: "target" },
  request: { category: "upstream_refused", next: "tier" },
} satisfies Record<Failure["result"], Partial<Failure>>;

export function failure(result: Failure["result"], reason: string, changes?: Partial<Failure>): Failure {
  return { result, reason, ...CLASSES[result], ...changes };
}

interface Row {
  /** Any of these; without it, any status. */
  status?: number[];
  body?: RegExp;
  is: Failure;
}

const REFUSED = { category: "upstream_refused" } as const;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Cloudflare answers in HTML or plain text; the agent and the model servers answer in JSON. */
const NOT_JSON = /^\s*(?:[^\s{]|$)/;
const code = (name: string) => new RegExp(`"${name}"`);

// biome-ignore format: one row a line
const AGENT_ROWS: Row[] = [
  { status: [503], body: code("link_down"), is: failure("unreachable", "the Mac's link is down: it is asleep, or `hearthgate agent --gateway URL` is not running") },
  { status: [530], is: failure("unreachable", "the tunnel is not connected: the Mac is asleep or cloudflared is not running") },
  { status: [502], body: NOT_JSON, is: failure("unreachable", "the tunnel is up, but the local agent is not running") },
  { status: [524], is: failure("timeout", "the tunnel timed out waiting for the Mac") },
  { status: REDIRECTS, is: failure("unreachable", "redirected to a login page: check the Cloudflare Access service token", REFUSED) },
  { status: [401], body: code(AGENT_ERRORS.secret), is: failure("unreachable", "the local agent refused the secret: HEARTHGATE_AGENT_SECRET must be the same on both sides", REFUSED) },
  { status: [401, 403], body: /^\s*(?:[^\s{]|$)|cloudflare/i, is: failure("unreachable", "Cloudflare Access refused the request: check the service token", REFUSED) },
  { status: [401], is: failure("model_unavailable", "the Mac refused the secret, or its model server refused its key", REFUSED) },
  { status: [429], body: code(AGENT_ERRORS.busy), is: failure("busy", "the Mac's queue is full") },
  { status: [429], is: failure("busy", "the Mac's model server is rate limited", { next: "target" }) },
  { body: code(AGENT_ERRORS.server), is: failure("transient", "the model server on the Mac does not answer", { next: "target" }) },
];

// biome-ignore format: one row a line
const ROWS: Row[] = [
  { status: [429], body: /insufficient_quota/, is: failure("billing", "the account is out of credit") },
  { status: [429], is: failure("backpressure", "the provider is rate limiting") },
  { status: [503], body: /server busy|maximum pending requests/i, is: failure("busy", "the model server's queue is full") },
  { status: [402], body: /fewer max_tokens|can only afford|prompt tokens limit/i, is: failure("request", "the credit left does not cover a request of this size") },
  { status: [402], is: failure("billing", "the key is out of credit") },
  { status: [401], is: failure("auth", "the provider refused the key") },
  { status: [403], body: /moderat|flagged|guardrail|content.(?:policy|filter)/i, is: failure("request", "the provider's moderation refused the request") },
  { status: [403], body: /limit exceeded|credit|billing/i, is: failure("billing", "the key has reached its spending limit") },
  { status: [403], body: /\bkey\b|api_?key|credential/i, is: failure("auth", "the provider refused the key") },
  { status: [403], is: failure("model_unavailable", "the provider does not allow this model here", REFUSED) },
  { status: [400, 404, 413, 422, 500], body: /context[ _](?:length|size|window)|maximum context|prompt is too long|input (?:length|is too long)/i, is: failure("request", "the prompt is too long for the model", { category: "context_overflow" }) },
  // llama.cpp reports a chat template's refusal as a 500, and mlx_lm.server as a 404.
  { status: [404, 500], body: /chat.template|jinja|roles must alternate|system message must|role not supported|no user query|content type is supported|expecting (?:value|property)|unterminated string/i, is: failure("request", "the model's chat template refused the conversation") },
  { status: [500, 501], body: /not support embeddings/i, is: failure("request", "the model gives no embeddings") },
  { status: [400], body: /not a valid model|model_not_found|(?:invalid|unknown) model|no models loaded/i, is: failure("model_unavailable", "the provider does not have this model") },
  { status: [404, 405, 410], is: failure("model_unavailable", "the provider does not have this model") },
  { status: [408, 504, 524], is: failure("timeout", "the provider timed out") },
  { status: [521, 522, 523, 530], is: failure("unreachable", "the provider cannot be reached") },
  { status: REDIRECTS, is: failure("unreachable", "the provider redirects elsewhere: check its base_url", REFUSED) },
];

/** `body` is the start of an error response, or an error event from inside a 200. */
export function classify(provider: Provider, status: number, body: string): Failure {
  const rule = provider.error_rules.find(
    (rule) =>
      (rule.status ?? status) === status && body.toLowerCase().includes(rule.body_includes?.toLowerCase() ?? ""),
  );
  const rows = provider.type === "agent" ? [...AGENT_ROWS, ...ROWS] : ROWS;
  const row = rows.find((row) => (row.status?.includes(status) ?? true) && (row.body?.test(body) ?? true));
  const found = rule ? byRule(rule.class) : (row?.is ?? byStatus(status));
  return { ...found, reason: `${found.reason} (${status})` };
}

function byRule(result: FailureClass): Failure {
  return failure(result, `one of the provider's error_rules classes this as ${result}`);
}

function byStatus(status: number): Failure {
  const refusal = status >= 400 && status < 500;
  return refusal ? failure("request", "the provider refused the request") : failure("transient", "the provider failed");
}

/** An error inside a 200 may name the status that it would have had, or only say by name that it is a rate limit. */
export function statusIn(error: unknown): number {
  if (!isObject(error)) return 500;
  const names = [error.code, error.type, isObject(error.metadata) && error.metadata.error_type];
  if (names.some((name) => typeof name === "string" && name.startsWith("rate_limit"))) return 429;
  const numbers = [error.status, error.code].map((value) => (typeof value === "object" ? 0 : Number(value)));
  return numbers.find((status) => status >= 400 && status < 600) ?? 500;
}

/** OpenRouter may give the seconds to wait in the body, which is the only place left once a stream has begun. */
export function retryAfterIn(body: string): number | undefined {
  const parsed = tryParse(body);
  const availability = isObject(parsed) && isObject(parsed.error) && parsed.error.availability;
  const seconds = isObject(availability) && availability.retry_after;
  return typeof seconds === "number" && seconds >= 0 && seconds < Infinity ? seconds * 1000 : undefined;
}

/** The message in an error body, in any of the shapes that servers use. */
export function messageIn(body: string): string | undefined {
  const parsed = tryParse(body);
  if (!isObject(parsed)) return undefined;
  const candidates = [isObject(parsed.error) && parsed.error.message, parsed.error, parsed.message, parsed.detail];
  return candidates.find((candidate) => typeof candidate === "string");
}
