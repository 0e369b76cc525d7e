// The tags and tokens of chat templates that a model server may leave in a reply's text.

export type MarkerKind =
  /** Opens or closes thinking. */
  | "think"
  | "endThink"
  /** Ends the model's turn, or opens a turn that is never the model's. */
  | "endTurn"
  /** Opens a turn, whose role follows. */
  | "startTurn"
  /** Opens or closes one message of a turn that has several, as in Harmony. */
  | "header"
  | "endMessage"
  /** Says nothing that a client needs. */
  | "filler";

export interface Marker {
  text: string;
  kind: MarkerKind;
}

/** Ordinary words, which a prompt may ask for as tags of its own. */
export const PLAIN_TAGS = ["thinking", "thought", "reasoning"];
const THINK_TAGS = ["think", "THINK", "seed:think", "mm:think", "longcat_think", ...PLAIN_TAGS];

const MARKERS: Record<MarkerKind, string[]> = {
  think: [
    ...THINK_TAGS.map((name) => `<${name}>`),
    "[THINK]",
    "◁think▷",
    "<|channel>thought",
    "<|START_THINKING|>",
    "<|inner_prefix|>",
    "<|open|>think<|sep|>",
    "<|begin_of_thought|>",
    "<|thought_start|>",
    "<unused94>thought",
    "to=self<|message|>",
    "analysis<|message|>",
  ],
  endThink: [
    ...THINK_TAGS.map((name) => `</${name}>`),
    "[/THINK]",
    "◁/think▷",
    "<channel|>",
    "<|END_THINKING|>",
    "<|inner_suffix|>",
    "<|close|>think<|sep|>",
    "<|end_of_thought|>",
    "<|thought_end|>",
    "<unused95>",
    "[BEGIN FINAL RESPONSE]",
  ],
  endTurn: [
    ...[
      "im_end",
      "endoftext",
      "endofprompt",
      "end▁of▁sentence",
      "end_of_text",
      "eot_id",
      "eom_id",
      "eot",
      "EOT",
      "eos",
      "return",
    ].map((name) => `<|${name}|>`),
    ...["end_of_turn", "END_OF_TURN_TOKEN", "endofturn", "assistant_end", "end_of_msg"].map((name) => `<|${name}|>`),
    ...["user", "user_start", "im_user", "observation", "role_end"].map((name) => `<|${name}|>`),
    ...["end▁of▁sentence", "User", "hy_eos", "hy_User"].map((name) => `<｜${name}｜>`),
    ...["hy_place▁holder▁no▁2", "hy_place▁holder▁no▁8"].map((name) => `<｜${name}｜>`),
    ...["<longcat_user>", "<SPECIAL_12>", "<extra_id_1>", "[INST]", "[|user|]"],
    ...["<end_of_turn>", "<turn|>", "<eos>", "</s>", "<seed:eos>", "</longcat_s>", "[|endofturn|]", "[e~["],
    ...["<|tool_response>", "<start_function_response>"],
  ],
  startTurn: [
    "<|im_start|>",
    "<|start_of_role|>",
    "<|start_header_id|>",
    "<|header_start|>",
    "<start_of_turn>",
    "<|turn>",
    "<s>",
  ],
  header: ["<|start|>", "<|channel|>"],
  endMessage: ["<|end|>", "<|eom|>", "<|call|>"],
  filler: [
    ...["assistant", "START_RESPONSE", "END_RESPONSE", "begin_of_box", "end_of_box"].map((name) => `<|${name}|>`),
    ...["<|open|>response<|sep|>", "<|close|>response<|sep|>", "<|close|>message<|sep|>", "<｜Assistant｜>"],
    ...["<|begin_of_solution|>", "<|end_of_solution|>", "[END FINAL RESPONSE]", "<|assistant_start|>"],
    "to=user<|message|>",
  ],
};

/** The first character of any marker, but for those that are the rest of the prompt's header, and only open a reply. */
export const MARKER_START = /[<[◁]/;

/** Each marker under its text, and `"partial"` under each of its beginnings. */
const BY_TEXT = new Map<string, Marker | "partial">();
for (const [kind, texts] of Object.entries(MARKERS) as [MarkerKind, string[]][]) {
  for (const text of texts) {
    for (let length = 1; length < text.length; length++) BY_TEXT.set(text.slice(0, length), "partial");
    BY_TEXT.set(text, { text, kind });
  }
}

/** Hunyuan 3 writes a suffix into its markers, which differs from release to release: `</think:opensource>`. */
const SUFFIXED = /^(<\/?think|<｜hy_eos|<｜hy_User):\w{0,16}(｜?>|｜?$)/;

/** The marker that `text` starts with, or `"partial"` if more text could complete one. */
export function markerAt(text: string): Marker | "partial" | undefined {
  for (let length = 1; length <= text.length; length++) {
    const found = BY_TEXT.get(text.slice(0, length));
    if (found !== "partial") return found ?? (text[length - 1] === ":" ? suffixedMarkerAt(text) : undefined);
  }
  return text ? "partial" : undefined;
}

function suffixedMarkerAt(start: string): Marker | "partial" | undefined {
  const [text, name, end] = SUFFIXED.exec(start) ?? [];
  if (!text) return undefined;
  const plain = BY_TEXT.get(`${name}${end}`);
  return typeof plain === "object" ? { ...plain, text } : plain;
}
