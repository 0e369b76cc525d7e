// What is known of a target before it is asked: its server, and its model's family.
import { boundedCache } from "../../shared/bounded-cache.ts";
import { type Server, serverOf } from "./server.ts";
import type { FitTarget } from "./types.ts";

/** What a model's chat template or API insists on. */
interface Family {
  /** Names the families that have rows in the table of quirks. */
  family?: "claude" | "gemini" | "gpt" | "gpt-oss" | "gemma3";
  /** The tool-call ids that it accepts. */
  callId: RegExp;
  /** The start of the `format` of its own `reasoning_details`; undefined where the model is not known. */
  reasoningFormat?: string;
  /** `anywhere` also means that it knows the `developer` role. */
  system: "anywhere" | "leading" | "none";
  alternates?: boolean;
  oneCallPerMessage?: boolean;
  endsWithUser?: boolean;
  cacheMarks?: boolean;
  imagesInResults?: boolean;
  takesEffort?: boolean;
  /** Its chat template's word for the highest effort, where that is not `high`. */
  highestEffort?: string;
  /** What a past tool call must come with, even one that another model made. */
  callsNeed?: "thinking" | "signature" | "reasoning_content";
}

export interface Profile extends Family, Pick<FitTarget, "cloud" | "model" | "stripTools"> {
  server: Server;
  /** Undefined where it is not known whether the model can think. */
  thinks?: boolean;
}

export const SHORT_ID = /^[a-zA-Z0-9]{9}$/;
const ANY_ID = /./;
const OPEN_WEIGHTS = { reasoningFormat: "unknown" };

/** Every row that matches the model's name applies, the later over the earlier. */
const FAMILIES: [name: RegExp, profile: Partial<Family>][] = [
  [/qwen|qwq|llama|gemma|glm|minimax|deepseek|kimi|gpt-oss|stral|command-r/, OPEN_WEIGHTS],
  [/stral|mixtral/, { callId: SHORT_ID, alternates: true, endsWithUser: true }],
  [/gemma|llama-?2|command-r/, { alternates: true }],
  [/gemma(-?[12](?![\d.])|[-:][27]b|-1\.1|:latest|$)/, { system: "none" }],
  [/llama-?3/, { oneCallPerMessage: true }],
  [/gemma-?3(?![\d.])/, { family: "gemma3" }],
  [/gpt-oss/, { family: "gpt-oss", takesEffort: true }],
  [/qwen-?3\.8/, { highestEffort: "xhigh" }],
  [/kimi/, { callId: ANY_ID }],
];

/** These describe a vendor's API, so a local model that is named after one does not match. */
const CLOUD_FAMILIES: typeof FAMILIES = [
  [/deepseek|kimi/, { callsNeed: "reasoning_content" }],
  [/grok/, { reasoningFormat: "xai" }],
  [/gpt-\d|(^|\/)o\d/, { family: "gpt", reasoningFormat: "openai", system: "anywhere", cacheMarks: false }],
  [/gpt-[5-9]|(^|\/)o\d/, { takesEffort: true }],
  [/gemini/, { family: "gemini", reasoningFormat: "google", callId: ANY_ID, takesEffort: true }],
  [/gemini-[3-9]/, { callsNeed: "signature" }],
  [
    /claude/,
    {
      family: "claude",
      reasoningFormat: "anthropic",
      callId: /^[\w-]{1,64}$/,
      endsWithUser: true,
      cacheMarks: true,
      imagesInResults: true,
      callsNeed: "thinking",
    },
  ],
];

function familyFinder(families: typeof FAMILIES) {
  return boundedCache({ entries: 100, characters: 100_000 }, (model): Partial<Family> => {
    const rows = families.filter(([pattern]) => pattern.test(model.toLowerCase()));
    return Object.assign({}, ...rows.map(([, row]) => row));
  });
}

const localFamilyOf = familyFinder(FAMILIES);
const cloudFamilyOf = familyFinder([...FAMILIES, ...CLOUD_FAMILIES]);

export function profileOf(target: FitTarget): Profile {
  const { cloud, model, stripTools } = target;
  const server = serverOf(target);
  return {
    cloud,
    model,
    stripTools,
    server,
    thinks: target.supports.thinking,
    takesEffort: target.supports.thinking,
    callId: /^[\w-]{1,40}$/,
    system: "leading",
    // OpenRouter hands the marks to the models that honour them.
    cacheMarks: cloud && server === "openrouter",
    ...(cloud ? cloudFamilyOf : localFamilyOf)(model),
  };
}
