import type { TextCall } from "../dialects/dialect.ts";
import { Doubt, Fault } from "../fault.ts";
import type { WasShown } from "../shown.ts";
import type { Toolbox } from "../toolbox.ts";
import { callShapes, OMITTED, withoutQuotedCode } from "./call-shape.ts";
import { mayBeExample } from "./example-words.ts";
import { GAP } from "./gate.ts";
import { type Passage, splitPassages } from "./passages.ts";
import { CUT_OFF, MAYBE_A_CALL, namesOfferedTool, roleOf, UNREADABLE } from "./position.ts";
import { answerOf } from "./sentences.ts";

export interface FoundCalls {
  calls: TextCall[];
  /** The text without the markup. */
  text: string;
  /** Reasoning that the markup held. */
  thought: string;
}

export interface FindOptions {
  /** The text is the model's reasoning. */
  thinking: boolean;
  /** The model ran out of tokens. */
  cut: boolean;
  /** The server has parsed calls out of this reply itself. */
  besideCalls: boolean;
  wasShown: WasShown;
}

/** Tags that belong to a call beside the ones that were read, or to one that was read too short. */
const STRAY_TAG = /<\/?(?:[｜|]|(?:\w+[:_])?(?:tool_(?:call|response)|param|function|invoke|arg_))|\[(?:TOOL_|ARGS)/;
/** An untagged call to a tool that does not exist is no passage, but the calls after it must not go out without it. */
const ENDS_IN_A_CALL = /(?:\}\s{0,32}\}|(?:^|\n)[\w.-]+(?:\(.*\)|\n\{.*\}))[\s,;]*$/;

/** The calls that a text makes: all of them, or none. Undefined where it is to be left alone. */
export function findCalls(text: string, tools: Toolbox, circumstances: FindOptions): FoundCalls | Fault | undefined {
  const { cut, besideCalls, thinking } = circumstances;
  const { lead, passages, unfinished } = splitPassages(text, tools, thinking);
  const made = markupAmong(passages, circumstances);
  if (made instanceof Fault) return made;
  const dangling = unfinished.startsLine && /^(?:<[^\s>]*(?:call|python|function)|\[TOOL_)/.test(unfinished.text);
  if (dangling && besideCalls && !made.size)
    return { calls: [], text: text.slice(0, -unfinished.text.length), thought: "" };
  const cutInOpening =
    cut && (/^[<[\]{]./s.test(unfinished.text) || (unfinished.text && unfinished.text === text.trim()));
  if (!thinking && (dangling || cutInOpening)) return cut ? CUT_OFF : UNREADABLE;

  const pieces = [lead];
  for (const passage of passages) {
    const { markup, stretch, after } = passage;
    if (!made.has(passage)) pieces.push(`${pieces.pop()}${markup}${after}`);
    else if (STRAY_TAG.test(after) && stretch.calls.length) return UNREADABLE;
    else pieces.push(stretch.prose + after);
  }
  const unread = ({ stretch, markup }: Passage) => (stretch.calls.length || stretch.broken ? OMITTED : markup);
  const words = answerOf(lead + passages.map((passage) => unread(passage) + passage.after).join(""));
  if (!thinking && !besideCalls && holdsUnreadCall(words, [...made], tools)) return MAYBE_A_CALL;
  if (!made.size) return undefined;

  const [preamble = "", ...later] = pieces;
  const start = thinking ? preamble : preamble.trim() && preamble.replace(GAP, "");
  const stretches = Array.from(made, ({ stretch }: Passage) => stretch);
  return {
    calls: stretches.flatMap(({ calls }) => calls),
    text: [start, ...later.map((piece) => piece.trim())].filter(Boolean).join("\n"),
    thought: stretches.map(({ thought }) => thought).join(""),
  };
}

/** The passages that are to be taken out of the text. */
function markupAmong(passages: Passage[], { cut, besideCalls, wasShown }: FindOptions): Set<Passage> | Fault {
  const last = passages.at(-1);
  const endsInMarkup = /[>}\])`]$/.test((last?.after.trim() || last?.markup || "").trimEnd());
  const lastThought = passages.findLastIndex(({ thinking, after }) => thinking || after.includes("</think>"));
  const made: Passage[] = [];
  const left: Passage[] = [];
  let doubt: Doubt | undefined;
  for (const [index, passage] of passages.entries()) {
    const { stretch, marked, before, after } = passage;
    const endsReply = passage === last && /^(?:<\/think>)?$/.test(after.trim());
    if (index <= lastThought) {
      // A call in the thinking counts only if nothing follows it.
      if (endsReply && !stretch.broken && (marked ? stretch.calls.length : namesOfferedTool(passage)))
        made.push(passage);
      continue;
    }
    // What follows a broken quotation in the same sentence is more of that quotation.
    const quoted = index > 0 && left.at(-1) === passages[index - 1] && left.at(-1)?.stretch.broken;
    const role =
      quoted && !/\n\s*\n|[.!?]\s/.test(before)
        ? "text"
        : roleOf(passage, { endsReply, endsInMarkup, cut, besideCalls });
    if (role === "markup") made.push(passage);
    else if (role === "text") left.push(passage);
    else if (role instanceof Doubt || (role === UNREADABLE && mayBeExample(before))) doubt = MAYBE_A_CALL;
    else return role;
  }

  const calling = made.filter(({ stretch }) => stretch.calls.length);
  const isLeftOut = ({ marked, stretch }: Passage) => (marked && stretch.broken) || stretch.calls.length > 0;
  // In any language, markup that was copied from the conversation and given an introduction may be a quotation.
  const isUnsure = ({ place, marked, before, markup }: Passage, index: number) =>
    place !== "answer" &&
    (mayBeExample(before) || (!marked && ENDS_IN_A_CALL.test(before)) || (index === 0 && wasShown(markup.trim())));
  if (calling.length && (left.some(isLeftOut) || calling.some(isUnsure))) doubt = MAYBE_A_CALL;
  return doubt ?? new Set(made);
}

/** Whether the words between the passages hold a call that would be passed on as text, or left out from the others. */
function holdsUnreadCall(words: string, made: Passage[], tools: Toolbox): boolean {
  if (!made.length) return [...callShapes(withoutQuotedCode(words), tools)].some(({ inSentence }) => !inSentence);
  // Beside a call, one in a sentence or a code block may be meant just as much, unless it is a draft of a tagged one.
  const tagged = made.flatMap(({ marked, stretch }) => (marked ? stretch.calls.map(({ name }) => name) : []));
  return [...callShapes(words, tools)].some(({ name }) => !tagged.includes(name));
}
