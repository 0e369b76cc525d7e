// The one table of failure classes: what a provider's refusal means, and where the request goes next.

import type { FailureClass, Provider } from "../config/types.ts";
import type { Settlement } from "../pool/types.ts";
import { AGENT_ERRORS } from "../shared/agent-protocol.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { type ServerFailure, serverFailureIn } from "../shared/server-failures.ts";

export interface Failure {
  /** What the Ledger is told. */
  result: Exclude<Settlement["result"], "ok" | "cancelled">;
  category: EscalationReason;
  /** `retry` and `wait` ask again; the others name what the request gives up on. */
  next: "retry" | "wait" | "key" | "target" | "tier" | "provider";
  /** In our own words, since the provider's may quote a prompt or a key. */
  reason: string;
  retryAfterMs?: number;
  /** The kind of failure, read from the model server's error text. */
  server?: ServerFailure;
  /** The provider's own report, by a status or an error event. It may quote the prompt, so it is never stored. */
  refusal?: { status: number; body: string };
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
  { status: [403], body: /cf-mitigated|error code:? 10[12]0|you have been blocked/i, is: failure("request", "a Cloudflare firewall rule blocked this request: exempt the agent's hostname from the WAF") },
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
  { status: [500], body: /too large to process/i, is: failure("request", "an input is too large for the model") },
  // llama.cpp reports a chat template's refusal as a 500, and mlx_lm.server as a 404.
  { status: [404, 500], body: /chat.template|jinja|roles must alternate|system message must|role not supported|no user query|content type is supported|expecting (?:value|property)|unterminated string/i, is: failure("request", "the model's chat template refused the conversation") },
  { status: [500, 501], body: /not support embeddings/i, is: failure("request", "the model gives no embeddings") },
  { status: [400], body: /not a valid model|model_not_found|(?:invalid|unknown) model|no models loaded/i, is: failure("model_unavailable", "the provider does not have this model") },
  { status: [404, 405, 410], is: failure("model_unavailable", "the provider does not have this model") },
  { status: [408, 504, 524], is: failure("timeout", "the provider timed out") },
  { status: [521, 522, 523, 530], is: failure("unreachable", "the provider cannot be reached") },
  { status: REDIRECTS, is: failure("unreachable", "the provider redirects elsewhere: check its base_url", REFUSED) },
];

const BAD_REQUEST = [400, 404, 413, 422, 500];

/** These come before ROWS. They need a status too, since a 401 or 429 is more reliable than the error text. */
// biome-ignore format: one row a line
const SERVER_ROWS: Record<ServerFailure, Row> = {
  bad_tool_call: { status: BAD_REQUEST, is: failure("request", "the model server could not read the model's tool call") },
  context_overflow: { status: BAD_REQUEST, is: failure("request", "the prompt is too long for the model", { category: "context_overflow" }) },
  loading: { status: [503], is: failure("busy", "the model is loading") },
  out_of_memory: { status: [400, 500, 503, 507], is: failure("transient", "the model does not fit in memory", { next: "target" }) },
  no_tools: { status: BAD_REQUEST, is: failure("request", "the model cannot call tools", { next: "target" }) },
  no_vision: { status: BAD_REQUEST, is: failure("request", "the model cannot see images", { next: "target" }) },
  no_thinking: { status: BAD_REQUEST, is: failure("request", "the model cannot think") },
};

/** `body` is the start of an error response, or an error event from inside a 200. */
export function classify(provider: Provider, status: number, body: string): Failure {
  const rule = provider.error_rules.find(
    (rule) =>
      (rule.status ?? status) === status && body.toLowerCase().includes(rule.body_includes?.toLowerCase() ?? ""),
  );
  const server = serverFailureIn(body);
  const byWords = server ? [{ ...SERVER_ROWS[server], is: { ...SERVER_ROWS[server].is, server } }] : [];
  const rows = [...(provider.type === "agent" ? AGENT_ROWS : []), ...byWords, ...ROWS];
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
