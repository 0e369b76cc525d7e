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
const THINK_TAGS = ["think", "seed:think", "mm:think", "longcat_think", ...PLAIN_TAGS];

const MARKERS: Record<MarkerKind, string[]> = {
  think: [
    ...THINK_TAGS.map((name) => `<${name}>`),
    "[THINK]",
    "◁think▷",
    "<|channel>thought",
    "<|START_THINKING|>",
    "<|inner_prefix|>",
    "<|open|>think<|sep|>",
    "to=self<|message|>",
  ],
  endThink: [
    ...THINK_TAGS.map((name) => `</${name}>`),
    "[/THINK]",
    "◁/think▷",
    "<channel|>",
    "<|END_THINKING|>",
    "<|inner_suffix|>",
    "<|close|>think<|sep|>",
  ],
  endTurn: [
    ...["im_end", "endoftext", "end_of_text", "eot_id", "eom_id", "eot", "eos", "return"].map((name) => `<|${name}|>`),
    ...["end_of_turn", "END_OF_TURN_TOKEN", "endofturn", "assistant_end", "end_of_msg"].map((name) => `<|${name}|>`),
    ...["user", "user_start", "im_user", "observation", "role_end"].map((name) => `<|${name}|>`),
    ...["end▁of▁sentence", "User", "hy_eos", "hy_User"].map((name) => `<｜${name}｜>`),
    ...["<end_of_turn>", "<turn|>", "<eos>", "</s>", "<seed:eos>", "</longcat_s>", "[|endofturn|]", "[e~["],
    ...["<|tool_response>", "<start_function_response>"],
  ],
  startTurn: ["<|im_start|>", "<|start_header_id|>", "<|header_start|>", "<start_of_turn>", "<|turn>", "<s>"],
  header: ["<|start|>", "<|channel|>"],
  endMessage: ["<|end|>", "<|eom|>", "<|call|>"],
  filler: [
    ...["assistant", "START_RESPONSE", "END_RESPONSE", "begin_of_box", "end_of_box"].map((name) => `<|${name}|>`),
    ...["<|open|>response<|sep|>", "<|close|>response<|sep|>", "<|close|>message<|sep|>", "<｜Assistant｜>"],
    "to=user<|message|>",
  ],
};

/** The first character of any marker, but for `to=`: that is the rest of the prompt's header, and only opens a reply. */
export const MARKER_START = /[<[◁]/;

/** Each marker under its text, and `"partial"` under each of its beginnings. */
const BY_TEXT = new Map<string, Marker | "partial">();
for (const [kind, texts] of Object.entries(MARKERS) as [MarkerKind, string[]][]) {
  for (const text of texts) {
    for (let length = 1; length < text.length; length++) BY_TEXT.set(text.slice(0, length), "partial");
    BY_TEXT.set(text, { text, kind });
  }
}

/** The marker that `text` starts with, or `"partial"` if more text could complete one. */
export function markerAt(text: string): Marker | "partial" | undefined {
  for (let length = 1; length <= text.length; length++) {
    const found = BY_TEXT.get(text.slice(0, length));
    if (found !== "partial") return found;
  }
  return text ? "partial" : undefined;
}
