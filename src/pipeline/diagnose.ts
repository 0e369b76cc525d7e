// Reads what a refusal, or a reply that was cut, says about this request and this target. It does no I/O.
import type { Lease } from "../pool/types.ts";
import type { ChatRequest, Choice, Reply } from "../shared/chat.ts";
import { sizesIn } from "../upstream/error-body.ts";
import { type Failure, failure } from "../upstream/failures.ts";
import { type FitTarget, type FittedRequest, imagesIn, quirksFor } from "../upstream/fit/index.ts";
import type { AttemptFailure, Failed, Rejected } from "./attempt.ts";

/** The least room for a reply that is worth asking for again. */
const LEAST_ROOM = 256;
/** Ollama's and LM Studio's context, unless they are told otherwise. */
const SMALLEST_CONTEXT = 4096;

const UNREADABLE_CALL: Rejected = {
  kind: "rejected",
  category: "tool_validation_failure",
  badCall: true,
  reason: "the model server could not read the tool call",
  correction:
    "Your previous attempt at this reply was discarded, and no tool ran: its tool call could not be parsed.\n" +
    "Send the call again, in exactly the required format and with valid arguments. Close every tag, bracket and quote.",
};

export function diagnoseFailure(failed: Failure, request: ChatRequest, target: FitTarget): AttemptFailure {
  const ending: Failed = { kind: "failed", ...failed };
  const { server, refusal } = failed;
  const offersTools = Boolean(request.tools?.length) && !target.stripTools;
  if (server === "bad_tool_call" && (offersTools || refusal)) return UNREADABLE_CALL;
  if (!refusal) return ending;
  if (server === "context_overflow") return diagnoseOverflow(ending, refusal.body, target.maxTokens);
  if (server === "no_tools" && offersTools) return { ...ending, lacks: "tools" };
  if (server === "no_vision" && target.supports.vision !== false) {
    const images = imagesIn(request);
    if (images === "new") return { ...ending, lacks: "vision" };
    if (images === "answered") return { ...ending, lacks: "vision", adjust: {} };
  }
  const quirks = quirksFor(request, target, refusal);
  return quirks.length > 0 ? { ...ending, result: "request", adjust: { trialQuirks: quirks } } : ending;
}

function diagnoseOverflow(ending: Failed, body: string, maxTokens: number): Failed {
  const overflow = sizesIn(body);
  const { contextTokens = 0, promptTokens = Infinity } = overflow;
  // Some servers refuse a prompt that fits, if the prompt and max_tokens together do not.
  const room = contextTokens - promptTokens - 16;
  if (room >= LEAST_ROOM && room < maxTokens) return { ...ending, overflow, adjust: { maxTokens: room } };
  return { ...ending, overflow };
}

const overflow = (reason: string, sizes: Failed["overflow"]): Failed => ({
  kind: "failed",
  ...failure("request", reason, { category: "context_overflow" }),
  overflow: sizes,
});

/** True where the server silently drops old messages, and this prompt may be too long for it. */
export function mayCutHistory({ cloud, traits }: Lease, promptTokens: number): boolean {
  const cutsSilently =
    !cloud && !traits.refusesOverflow && (traits.server === "ollama" || traits.server === "lm-studio");
  return cutsSilently && promptTokens > 0.7 * (traits.contextTokens ?? SMALLEST_CONTEXT);
}

/** The only sign of a cut history is that the server counted far fewer tokens than were sent. */
export function cutHistory(lease: Lease, sent: number, counted: number | undefined): Failed | undefined {
  if (!counted || !mayCutHistory(lease, sent)) return undefined;
  const { contextTokens = Math.max(SMALLEST_CONTEXT, 2 ** Math.ceil(Math.log2(counted))) } = lease.traits;
  const nearLimit = sent > 0.85 * contextTokens;
  const cut = counted < sent * (nearLimit ? 0.85 : 0.6) || (sent > contextTokens && counted <= contextTokens);
  return cut
    ? overflow("the model server dropped the start of the conversation", { contextTokens, outgrown: contextTokens })
    : undefined;
}

/** Whose limit ended the reply. Undefined where it was not cut, or where the server stopped it for its own reasons. */
export function cutBy({ choices, usage }: Reply, lease: Lease, request: ChatRequest, maxTokens: number) {
  if (!choices.some(({ finishReason }) => finishReason === "length")) return undefined;
  const { contextTokens = Infinity } = lease.traits;
  const reached = usage.completion_tokens >= Math.min(maxTokens / 2, maxTokens - 64);
  if (reached && request.max_tokens !== undefined && request.max_tokens <= maxTokens) return "client";
  const filled = usage.prompt_tokens + usage.completion_tokens / choices.length >= contextTokens - 64;
  if (filled || lease.limitedBy === "context" || maxTokens < lease.maxTokens) return "context";
  if (lease.limitedBy === "budget") return "budget";
  return reached ? "gateway" : undefined;
}

export function outOfRoom({ traits }: Lease, { usage }: Reply): AttemptFailure {
  const sizes = { outgrown: traits.contextTokens ?? usage.total_tokens };
  return overflow("the reply did not fit in the room that the prompt left", sizes);
}

/** A stop sequence that is met while the model thinks leaves no answer. */
export function stoppedInThinking(
  choices: Choice[],
  fitted: FittedRequest,
  target: FitTarget,
): AttemptFailure | undefined {
  const quirks = choices.flatMap(fitted.refit).filter((quirk) => !target.quirks.includes(quirk));
  if (quirks.length === 0 && !choices.some(fitted.unanswered)) return undefined;
  const failed = failure("request", "a stop sequence ended the reply while the model was thinking");
  return { kind: "failed", ...failed, adjust: quirks.length > 0 ? { quirks } : undefined };
}
