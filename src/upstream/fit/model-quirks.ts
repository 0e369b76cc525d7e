import type { Provider } from "../../config/types.ts";

export interface Recipient {
  provider: Provider["type"];
  cloud: boolean;
  model: string;
  stripTools: boolean;
}

/** What a model's chat template or API insists on. */
interface Family {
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
  /** What a past tool call must come with, even one that another model made. */
  callsNeed?: "thinking" | "signature" | "reasoning_content";
}

export type Habits = Family & Recipient;

const ANY_ID = /./;
const OPEN_WEIGHTS = { reasoningFormat: "unknown" };

/** Every row that matches the model's name applies, the later over the earlier. */
const FAMILIES: [name: RegExp, habits: Partial<Family>][] = [
  [/qwen|qwq|llama|gemma|glm|minimax|deepseek|kimi|gpt-oss|stral|command-r/, OPEN_WEIGHTS],
  [/stral|mixtral/, { callId: /^[a-zA-Z0-9]{9}$/, alternates: true, endsWithUser: true }],
  [/gemma|llama-?2|command-r/, { alternates: true }],
  [/gemma(-?[12](?![\d.])|[-:][27]b|-1\.1|:latest|$)/, { system: "none" }],
  [/llama-?3/, { oneCallPerMessage: true }],
  [/gpt-oss/, { takesEffort: true }],
  [/kimi/, { callId: ANY_ID }],
];

/** These describe a vendor's API, so a local model that is named after one does not match. */
const CLOUD_FAMILIES: typeof FAMILIES = [
  [/deepseek|kimi/, { callsNeed: "reasoning_content" }],
  [/grok/, { reasoningFormat: "xai" }],
  [/gpt-\d|(^|\/)o\d/, { reasoningFormat: "openai", system: "anywhere", cacheMarks: false }],
  [/gpt-[5-9]|(^|\/)o\d/, { takesEffort: true }],
  [/gemini/, { reasoningFormat: "google", callId: ANY_ID, takesEffort: true }],
  [/gemini-[3-9]/, { callsNeed: "signature" }],
  [
    /claude/,
    {
      reasoningFormat: "anthropic",
      callId: /^[\w-]{1,64}$/,
      endsWithUser: true,
      cacheMarks: true,
      imagesInResults: true,
      callsNeed: "thinking",
    },
  ],
];

export function habitsOf(recipient: Recipient): Habits {
  const name = recipient.model.toLowerCase();
  const habits: Habits = {
    ...recipient,
    callId: /^[\w-]{1,40}$/,
    system: "leading",
    // OpenRouter hands the marks to the models that honour them.
    cacheMarks: recipient.cloud && recipient.provider === "openrouter",
  };
  for (const [pattern, row] of recipient.cloud ? [...FAMILIES, ...CLOUD_FAMILIES] : FAMILIES)
    if (pattern.test(name)) Object.assign(habits, row);
  return habits;
}
