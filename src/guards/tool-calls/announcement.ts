// A reply that says what the model will do next, and then stops. An agent takes it for the final answer.
import { Doubt } from "./fault.ts";
import { lastSentence, sentencesOf } from "./text/sentences.ts";

const ANNOUNCED = new Doubt(
  "announcement",
  "the reply announces a next step but calls no tool",
  "Take that step now, with a tool call. If there is no step left for you to take, give your final answer.",
);

const SHORT = 300;
const OPEN_COLON = /[:：][*_]{0,2}$/;
const OPEN_ELLIPSIS = /[\p{L}`](?:\.\.\.|…+)$/u;
const INTENT = new RegExp(
  [
    String.raw`(?:^\W*|[,;–—-] ?|\b(?:now|next|first|so|then) )(?:let me|I['’]ll|I will|I(?:['’]m| am) going to) `,
    "(?:^|, |ahora |maintenant |jetzt |agora )(?:voy a|déjame|je vais|laissez-moi|ich werde|werde ich|lass mich|vou) ",
    "让我|我来|我将|我先|てみます|сейчас я ",
  ].join("|"),
  "i",
);
/** These announce a step only in the middle of work: "Let's plan your trip" may be a whole answer. */
const NEED =
  /^(?:(?:now|next|first|so),? )*(?:let['’]s|(?:I|we) (?:now |still |also )?(?:need to|should)) (?!.*\byour?\b)/i;
/** A promise for later, a step that waits for the user, or a way to close. */
const NO_STEP =
  /\b(?:(?:me|ll|will|to|['’]s) (?:know|be|not|never|need|wait|keep|leave|stop|stay|remember|hope|let|ask|assume)|if (?:you|yes|so)|once|when(?:ever)? you|as soon as|unless|later|tomorrow|next time|from now on|in (?:the )?future)\b|知道|如果/i;
const ASKS_USER = /[?？请]|\bplease\b/i;

/** `working`: the conversation holds a tool's result. Before that, only a reply that holds nothing else counts. */
export function announcement(answer: string, working: boolean): Doubt | undefined {
  if (!working && answer.length > SHORT) return undefined;
  const last = lastSentence(answer);
  if (OPEN_COLON.test(last)) return ANNOUNCED;
  if (
    sentencesOf(answer.slice(-2 * SHORT))
      .slice(-2)
      .some((sentence) => ASKS_USER.test(sentence))
  )
    return undefined;
  // The last item of a list is part of a plan or a summary.
  if (NO_STEP.test(last) || /^(?:[-*>]|\d+[.)]) /.test(last.trimStart())) return undefined;
  if (working)
    return INTENT.test(last) || NEED.test(last) || (OPEN_ELLIPSIS.test(last) && answer.length <= SHORT)
      ? ANNOUNCED
      : undefined;
  const sentences = sentencesOf(answer).filter((sentence, index) => index > 0 || !/^\p{L}+[!.]$/u.test(sentence));
  return sentences.length && sentences.every((sentence) => INTENT.test(sentence)) ? ANNOUNCED : undefined;
}
