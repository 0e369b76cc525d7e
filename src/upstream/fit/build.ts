import type { ChatRequest } from "../../shared/chat.ts";
import { withHostedToolsNote } from "../../shared/hosted-tools.ts";
import { isHosted, withAllowedFields } from "./allowed-fields.ts";
import { attachmentsAsNotes } from "./attachments.ts";
import { without } from "./content.ts";
import { fitConversation } from "./conversation.ts";
import { type Grammar, grammarFor, underGrammar } from "./grammar.ts";
import { withNote } from "./notes.ts";
import { TOOL_FIELDS, withParameters } from "./parameters.ts";
import { type Profile, profileOf } from "./profile.ts";
import { withPromptCache } from "./prompt-cache.ts";
import { NO_FIELD, NO_JSON_GRAMMAR, QUIRKS, STOP_IN_GATEWAY } from "./quirks.ts";
import { runsModel } from "./server.ts";
import { stopSequencesOf } from "./stop.ts";
import { effortIn, withoutThinkingFields, withThinking } from "./thinking.ts";
import type { FitTarget } from "./types.ts";

export interface BuiltRequest {
  sent: ChatRequest;
  profile: Profile;
  /** The names of the table's quirks that are in force. */
  applied: Set<string>;
  grammar?: Grammar;
  /** Those of the client or the tier, whether or not the server is sent them. */
  stopSequences: string[];
}

export function buildRequest(request: ChatRequest, target: FitTarget): BuiltRequest {
  const profile = profileOf(target);
  let sent = withPromptCache(fitFields(request, target, profile), profile, target);

  const stopSequences = stopSequencesOf(sent);
  let grammar = target.constrain ? grammarFor(sent, profile.server) : undefined;
  if (grammar && target.quirks.includes(NO_JSON_GRAMMAR)) grammar = "required";
  if (grammar) sent = underGrammar(sent, grammar);

  const applied = new Set<string>();
  for (const { name, known, apply } of QUIRKS) {
    if (!target.quirks.includes(name) && !known?.(profile, sent)) continue;
    sent = apply(sent, profile);
    applied.add(name);
  }
  const unknown = target.quirks.filter((name) => name.startsWith(NO_FIELD)).map((name) => name.slice(NO_FIELD.length));
  sent = without(sent, target.quirks.includes(STOP_IN_GATEWAY) ? [...unknown, "stop"] : unknown);
  // Last, so that a retry's prompt begins with all of the first attempt's.
  if (target.correction) sent = { ...sent, messages: withNote(sent.messages, target.correction) };
  return { sent, profile, applied, grammar, stopSequences };
}

function fitFields(request: ChatRequest, target: FitTarget, profile: Profile): ChatRequest {
  const { params = {}, model, maxTokens, paidExtras } = target;
  const allowed = withAllowedFields(request, profile, paidExtras);
  // The request's thinking setting, in any form, overrides the tier's.
  const asked = effortIn(request) ?? effortIn(allowed);
  const fields = withParameters({ ...allowed, model }, asked ? withoutThinkingFields(params) : params, maxTokens);
  const fitted = profile.stripTools || !fields.tools?.length ? without(fields, TOOL_FIELDS) : fields;
  const messages = fitMessages(request, fitted, target, profile);
  return withThinking({ ...fitted, messages }, asked ?? effortIn(params), profile);
}

function fitMessages(request: ChatRequest, fields: ChatRequest, target: FitTarget, profile: Profile) {
  let { messages } = request;
  if (target.supports.vision === false) messages = attachmentsAsNotes(messages, "image_url");
  const hostedOnly = request.tools?.length ? request.tools.every(isHosted) : Boolean(request.web_search_options);
  if (hostedOnly && (runsModel(profile.server) || !(fields.tools || fields.web_search_options)))
    messages = withHostedToolsNote(messages);
  return fitConversation(messages, profile);
}
