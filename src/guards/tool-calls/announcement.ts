// A reply that says what the model will do next, and then stops. An agent takes it for the final answer.
import { Doubt } from "./fault.ts";
import { sentencesOf } from "./text/sentences.ts";

const ANNOUNCED = new Doubt(
  "announcement",
  "the reply announces a next step but calls no tool",
  "Take that step now, with a tool call. If there is no step left for you to take, give your final answer.",
);

const SHORT = 300;
const OPEN_COLON = /[:：][*_]{0,2}$/;
const OPEN_ELLIPSIS = /[\p{L}`](?:\.\.\.|…+)$/u;
const anyOf = (...patterns: string[]) => new RegExp(patterns.join("|"), "i");
const INTENT = anyOf(
  String.raw`(?:^\W*|[,;–—-] ?|\b(?:now|next|first|so|then|and) )(?:let me|I['’]ll|I will|I(?:['’]m| am) (?:now )?(?:going|about) to) `,
  "(?:^|, |ahora |maintenant |jetzt |agora )(?:voy a|déjame|je vais|laissez-moi|ich werde|werde ich|lass mich|vou|vado a|ik ga) ",
  String.raw`^(?:ora|adesso) \S+o |^ahora \S+ré |^je \S+e maintenant `,
  "^(?:jetzt|nun|als nächstes) (?:schaue|prüfe|öffne|lese|suche|führe|ändere) ich ",
  "让我|我来|我将|我先|我(?:现在|接下来|需要)(?:先|查|检|读|运|修)|(?:现在|接下来)(?:我(?!们)|运行|查看|检查|修改)",
  "てみます|^(?:次に|まず|では|これから).*ます|^(?:이제|먼저|다음으로).*겠습니다",
  String.raw`сейчас я |^(?:теперь|сейчас|далее) (?:я )?\S+[ую] |давайте (?:провер|посмотр)`,
);
/** These announce a step only in the middle of work: "Let's plan your trip" may be a whole answer. */
const NEED = anyOf(
  String.raw`(?:^|\b(?:now|next|first|so|then|this|means),? )(?:let['’]s|(?:I|we) (?:now |still |also )?(?:need to|have to|should|must)) (?!.*\byour?\b)`,
  String.raw`^(?:\w+, )?(?:time to|(?:moving on|proceeding) to|I(?:['’]m| am) now \w+ing) (?!.*\byour?\b)`,
);
/** "Fixing it now." */
const UNDER_WAY =
  /^(?:(?:ok(?:ay)?,? )?now,? \w+[^h]ing |\w+[^h]ing (?=.* (?:now|next)\W*$))(?!.*\b(?:is|are|\w+s|should|will)\b (?:now|next|\w+ed)\b)/i;
/** Says no more than the announcement before it. */
const AFTERTHOUGHT =
  /^(?:(?:please |just )?(?:wait|hold on|hang on|bear with me|stand by|give me a|(?:one|a) (?:moment|sec))|(?:this|that) (?:will|should) (?:show|tell|help|give|let)(?!.*\byou\b)|请?稍[等候])/i;
const NO_STEP = anyOf(
  // A way to close, or a step that is taken in words.
  String.raw`\b(?:me|ll|will|to|should|must|['’]s) (?:know|be|not|never|need(?! to)|wait|keep|leave|stop|stay|remember|hope|let|ask|assume|mention|point out|admit|note|say|decline)\b`,
  // A step that waits for the user.
  String.raw`\b(?:(?<!(?:see|check|and) )if (?:you|yes|so)|once(?! more| again)|(?:when|what|which)(?:ever)? you|as soon as|unless)\b|知道|如果`,
  // A promise for later.
  String.raw`\b(?:later|tomorrow|next time|from now on|at some point|in (?:the )?future)\b`,
);
/** A step that takes a tool, and that words alone cannot take. */
const TOOL_WORK =
  /\b(?:me|ll|by) (?:now |first |quickly )?(?:check|look|take a look|read|open|search|run|fetch|inspect|examin|explor|list|find)/i;
const ASKS_USER = /[?？请]|\bplease\b/i;

/** `working`: the conversation holds a tool's result. Before that, only a short reply counts. */
export function announcement(answer: string, working: boolean): Doubt | undefined {
  if (!working && answer.length > SHORT) return undefined;
  const sentences = sentencesOf(answer.slice(-2 * SHORT));
  if (sentences.length > 1 && AFTERTHOUGHT.test(sentences.at(-1) ?? "")) sentences.pop();
  const last = sentences.at(-1) ?? "";
  if (OPEN_COLON.test(last)) return /^please\b|^请/i.test(last) ? undefined : ANNOUNCED;
  if (sentences.slice(-2).some((sentence) => ASKS_USER.test(sentence))) return undefined;
  // The last item of a list is part of a plan or a summary.
  if (NO_STEP.test(last) || /^(?:[-*>]|\d+[.)]) /.test(last.trimStart())) return undefined;
  if (working) {
    const trailsOff = OPEN_ELLIPSIS.test(last) && answer.length <= SHORT;
    return trailsOff || [INTENT, NEED, UNDER_WAY].some((words) => words.test(last)) ? ANNOUNCED : undefined;
  }
  if (!INTENT.test(last)) return undefined;
  const isAlone = sentences.every((sentence, at) => INTENT.test(sentence) || (!at && /^\p{L}+[!.]$/u.test(sentence)));
  return isAlone || TOOL_WORK.test(last) ? ANNOUNCED : undefined;
}
