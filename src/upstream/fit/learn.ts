// Which quirks to try after a refusal.
import type { ChatRequest } from "../../shared/chat.ts";
import { serverFailureIn } from "../../shared/server-failures.ts";
import { buildRequest } from "./build.ts";
import { NO_FIELD, NO_JSON_GRAMMAR, QUIRKS, type Quirk } from "./quirks.ts";
import type { FitTarget, Refusal } from "./types.ts";

const ABOUT_THE_REQUEST = [400, 422];
/** llama.cpp refuses with 500, and mlx_lm and OpenRouter with 404, but both statuses have other causes too. */
const PERHAPS_ABOUT_THE_REQUEST = [404, 500, 501];
const REQUEST_WORDS =
  /template|jinja|render|grammar|schema|tool.choice|prefill|alternate|\brole|tool.call|concatenate|NoneType|has no attribute|undefined value|<\|channel|effort|support thinking|logprobs/i;

const UNKNOWN_FIELD =
  /unsupported|unrecogni[sz]ed|unknown|unexpected|not (?:support|permitted|allowed)|extra.(?:input|forbidden)/i;
/** Without one of these, the answer would be to another question, or come from a provider that was ruled out. */
const NEEDED_FIELDS = new Set(
  "model messages tools tool_choice response_format stream max_tokens max_completion_tokens n stop provider".split(" "),
);
const MOST_FIELDS = 8;
const READ_CHARACTERS = 4096;

/** New quirks, each of which changes this request. Asked again after each refusal, it comes to an empty list. */
export function quirksFor(request: ChatRequest, target: FitTarget, refusal: Refusal): string[] {
  const body = refusal.body.slice(0, READ_CHARACTERS);
  if (!isAboutTheRequest(refusal.status, body)) return [];
  const { sent, profile, applied, grammar } = buildRequest(request, target);
  if (grammar === "json") return [NO_JSON_GRAMMAR];

  const untried = QUIRKS.filter(({ name }) => !applied.has(name));
  const changes = (quirk: Quirk) => differs(sent, quirk.apply(sent, profile));
  const named = untried.filter((quirk) => quirk.words.test(body) && changes(quirk));
  const steps: (() => string[])[] = [
    () => namesOf(named.filter(({ guess }) => guess === "first")),
    () => namesOf(named.slice(0, 1)),
    () => unknownFieldsIn(body, sent).map((field) => NO_FIELD + field),
    () => namesOf(untried.filter((quirk) => quirk.guess === "first" && changes(quirk))),
    () => namesOf(untried.filter((quirk) => quirk.guess === "second" && changes(quirk))),
  ];
  return (
    steps
      .values()
      .map((step) => step())
      .find((names) => names.length > 0) ?? []
  );
}

const namesOf = (quirks: Quirk[]) => quirks.map(({ name }) => name);

function isAboutTheRequest(status: number, body: string): boolean {
  if ((serverFailureIn(body) ?? "no_thinking") !== "no_thinking") return false;
  return ABOUT_THE_REQUEST.includes(status) || (PERHAPS_ABOUT_THE_REQUEST.includes(status) && REQUEST_WORDS.test(body));
}

function differs(before: ChatRequest, after: ChatRequest): boolean {
  return Object.keys({ ...before, ...after }).some(
    (field) => before[field] !== after[field] && JSON.stringify(before[field]) !== JSON.stringify(after[field]),
  );
}

/** The optional fields that a refusal calls unknown. A value that is only out of range is the client's to correct. */
function unknownFieldsIn(body: string, sent: ChatRequest): string[] {
  if (!UNKNOWN_FIELD.test(body)) return [];
  // The keys of the error's own JSON, such as `metadata`, name no field.
  const words = new Set(body.replace(/"\w+\\*":/g, "").match(/\w{1,40}/g));
  const fields = Object.keys(sent).filter((field) => sent[field] !== undefined && !NEEDED_FIELDS.has(field));
  return fields.filter((field) => words.has(field)).slice(0, MOST_FIELDS);
}
