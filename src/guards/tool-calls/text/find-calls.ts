import type { TextCall } from "../dialects/dialect.ts";
import type { WasShown } from "../shown.ts";
import type { Toolbox } from "../toolbox.ts";
import { Fault } from "../wording.ts";
import { GAP } from "./gate.ts";
import { type Passage, splitPassages } from "./passages.ts";
import { CUT_OFF, madePassages, UNREADABLE } from "./weigh.ts";

export interface Found {
  calls: TextCall[];
  /** The text without the markup. */
  text: string;
  /** Reasoning that the markup held. */
  thought: string;
}

export interface Circumstances {
  /** The text is the model's reasoning. */
  thinking: boolean;
  /** The model ran out of tokens. */
  cut: boolean;
  /** The server has parsed calls out of this reply itself. */
  besideCalls: boolean;
  wasShown: WasShown;
}

/** Tags that betray a call beside the ones that were read, or one that was read too short. */
const STRAY_TAG = /<\/?(?:[｜|]|tool_(?:call|response)|parameter|function|invoke|arg_)|\[(?:TOOL_|ARGS)/;

/** The calls that a text makes. Undefined where it makes none and is to be left alone. */
export function findCalls(text: string, tools: Toolbox, circumstances: Circumstances): Found | Fault | undefined {
  const { cut, besideCalls, thinking } = circumstances;
  const { lead, passages, unfinished } = splitPassages(text, tools, thinking);
  const made = madePassages(lead, passages, circumstances);
  if (made instanceof Fault) return made;
  const dangling = unfinished.startsLine && /^(?:<[^\s>]*(?:call|python|function)|\[TOOL_)/.test(unfinished.text);
  if (dangling && besideCalls && !made.size)
    return { calls: [], text: text.slice(0, -unfinished.text.length), thought: "" };
  const cutInOpening =
    cut && (/^[<[{]./s.test(unfinished.text) || (unfinished.text && unfinished.text === text.trim()));
  if (!thinking && (dangling || cutInOpening)) return cut ? CUT_OFF : UNREADABLE;
  if (!made.size) return undefined;

  const pieces = [lead];
  for (const passage of passages) {
    const { markup, stretch, after } = passage;
    if (!made.has(passage)) pieces.push(`${pieces.pop()}${markup}${after}`);
    else if (STRAY_TAG.test(after) && stretch.calls.length) return UNREADABLE;
    else pieces.push(stretch.prose + after);
  }
  const [preamble = "", ...later] = pieces;
  const start = thinking ? preamble : preamble.trim() && preamble.replace(GAP, "");
  const stretches = Array.from(made, ({ stretch }: Passage) => stretch);
  return {
    calls: stretches.flatMap(({ calls }) => calls),
    text: [start, ...later.map((piece) => piece.trim())].filter(Boolean).join("\n"),
    thought: stretches.map(({ thought }) => thought).join(""),
  };
}
