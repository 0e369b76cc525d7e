// Whether a call in text is made or only shown depends on the words around it. Nearly all these cues are English;
// in other languages the position of the call decides.

const either = (...phrases: string[]) => new RegExp(String.raw`\b(?:${phrases.join("|")})`, "i");

const WOULD = String.raw`would(?! like| help| you| be (?:\w+ ){1,3}to\b)\b`;
const ACT = "(?:send|run|call|use|using|execut|invok|mak)";

/** Whatever else the sentence says. */
const SURELY_QUOTES = either(
  String.raw`(?:call|request|it|one|that|this|they|would|should|might) looks? (?:\w+ )?like(?: this| so| the following)[:.]?$`,
  String.raw`(?:never|not|\w+n['’]t|without)(?: actually| really| going to| be)? ${ACT}\w* (?:it|this|that|anything|the following)\b`,
  String.raw`(?:an?|this|the following) (?:example|sample) call:$|hypothetical|for (?:reference|illustration)\b`,
  String.raw`(?:never|not|don['’]t) do (?:this|that):$|^(?:imagine|suppose)\b`,
  String.raw`^(?:if|once|when) you (?:confirm|approve|agree)\b|(?:wait|ask)\w* for your\b.*:$`,
);
/** After an intent, the example may be a file that is about to be written. */
const AN_EXAMPLE = either("(?:an?|this|the following) (?:example|sample|illustration):$");
/** Unless the sentence also states an intent, as in "Let me see what it contains:". */
const MAY_QUOTE = either(
  String.raw`for (?:example|instance)\b|e\.g\b|such as:?$`,
  String.raw`looks? (?:\w+ )?like(?: (?:this|so|the following)|[:.]?$)`,
  String.raw`(?:call|line|log|output|reply|response|request|model|it)s?\b.*\b(?:is|was|be|as|as follows|shape|form|replies|responds):$`,
  String.raw`(?:typical|usual|valid|correct|malformed)(?: \w+)? call:$|(?:I|it|you) (?:ran|made|called):$`,
  `${WOULD}|could (?:send|call|use|write|emit)`,
  `you(?: can| could| should| might|['’]d) (?:send|call|use|write|emit)|(?:never|not|don['’]t|won['’]t) ${ACT}`,
  String.raw`(?:verbatim|quoted)\b[^.]*:$|(?:example|syntax|format|markup|template|output)(?: is| as follows| like this):$`,
  String.raw`(?:let me|I['’]ll|I will) (?:show|illustrate|demonstrate)\b.*\b(?:example|syntax|format|markup)\b`,
  "(?:here(?:['’]s| is)|this is) (?:an example|how|what)",
  "(?:shows|showed|contains|contained|says|said|reads|wrote|writes|sent|sends|(?:emit|print|output|produc|generat)(?:s|es|t?ed))(?: was| is)?(?: this| the following)?:?$",
);
/** These introduce a quotation, but they also name what an agent works on: "Now the syntax error:". */
const NAMES_A_QUOTE = either(
  String.raw`(?:example|sample|syntax|format|markup|quote|raw)s?\b[^.]*:$|template:$`,
  "(?:emit|print|output|produce|generate)(?: this| the following)?:?$|like (?:this|so):$",
);
const ABOUT_CALLS = either(String.raw`(?:call|calling|invocation|tool|tag|token|markup|model|hermes)s?\b`);
/** "Now update the example:" An agent's note to itself. */
const ORDERS = new RegExp(
  "^(?:(?:ok(?:ay)?|good|great|so|and|now|next|then|first|finally|also|time to)[,!]? )*" +
    "(?:add|apply|build|change|check|convert|copy|correct|create|delete|edit|fetch|find|fix|format|generate|inspect|list|" +
    "load|move|open|parse|patch|print|read|remove|rename|replace|(?:re-?)?run|save|search|test|update|validate|verify|write) ",
  "i",
);
/** "To see what it contains:" asks, where "It contains:" quotes. */
const LOOKS_INTO = either(
  String.raw`(?<!\b(?:can|could|you) )(?:see|check|look at|find out|confirm|verify) (?:what|how|whether|if) (?!.*\b(?:would|like)\b).*:$`,
);
const NEW_CLAUSE =
  /(?:[,;]| [-–]|\s?—) ?(?:so|but|and|then) |(?:;| [-–]|\s?—) ?|, (?=[a-z]+ing\b|let\b)(?!using|assuming|including|following|showing)/;
/** An order with one of these may be meant for the reader. */
const INSTRUCTS = either(
  String.raw`(?:you|your|this|following|follows|so|as|would|could|for (?:example|instance)|e\.g|of)\b.{0,24}$`,
);
/** Talk about calls. */
const DISCUSSES = either(
  String.raw`(?:example|sample|format|syntax|markup|payload|tag|parser|snippet)s?\b`,
  String.raw`${WOULD}|like (?:this|so)\b|explain|illustrat|means\b|(?:this|that)(?:['’]s| is) (?:how|what)`,
);
/** Words that talk about calls uses, but that an agent's work does too. */
const HINTS = either(String.raw`(?:template|json|model|doc|documentation|log)s?\b|here(?:['’]s| is| are)\b`);
const INTENDS = either(
  String.raw`(?:I['’]ll|I will|I(?:['’]m| am) going to|(?:I|we) (?:need|want|have) to|let me|let['’]s)\b(?! (?:not|never|know|show|explain|illustrate|give|demonstrate|quote|paste|repeat)\b)`,
  "one moment",
);
/** "Reading the file." An order, unlike "Calling a tool looks like this". */
const NARRATES = /^(?:now,? )?(?!\w*thing)[a-z]+ing\b(?!.*\b(?:is|are|was|would|looks?|works|takes|requires)\b)/i;

const ASKS_LEAVE = /\b(?:(?:shall|should|may) I|want me to|like me to) .*\b(?:this|that|it|the following)\?$/i;
const EXAMPLE_HEADING = /^[#*_ ]*(?:(?:example|sample)(?: \w+){0,2}|syntax|format|usage)[*_:]*$/i;
const lastWords = (...phrases: string[]) => new RegExp(`(?:${phrases.join("|")}).{0,20}[:：]$`, "i");
/** "For example", "an example" and "looks like this". */
const FOREIGN_QUOTES = lastWords(
  "(?:^|zum |ein )beispiel|so aus|(?:^|por |par |per |ad |u[nm] )(?:ejemplo|exempl[eo]|esempio)|(?:ve|vería) así|ressembl\\w+ à",
  "например|^пример|выгляд\\S+ (?:бы )?так|例如|比如|^示例|(?:示例|格式)如下|调用(?:示例|格式)|例えば|ようになります|예를 들",
);
const FOREIGN_NAMES_A_QUOTE = lastWords("beispiel|ejemplo|exempl[eo]|esempio|пример|示例|예시");

/** The sentence that leads up to a call says that it is not to be made. */
export function disowns(sentence: string): boolean {
  return ASKS_LEAVE.test(sentence) || (leadsIn(sentence) && SURELY_QUOTES.test(sentence));
}

export type Meaning = "made" | "shown" | "unclear";

/** What the sentence that leads up to a call presents it as. */
export function presentsAs(sentence: string): Meaning {
  const meaning = meaningOfClause(sentence);
  if (meaning === "made") return meaning;
  // In "I could not run it, so I will check the path:" only the last clause speaks of the call.
  const clause = sentence.split(NEW_CLAUSE).at(-1) ?? "";
  return clause !== sentence && intends(clause) ? meaningOfClause(clause) : meaning;
}

function meaningOfClause(sentence: string): Meaning {
  if (disowns(sentence) || EXAMPLE_HEADING.test(sentence) || FOREIGN_QUOTES.test(sentence)) return "shown";
  if (FOREIGN_NAMES_A_QUOTE.test(sentence)) return "unclear";
  if (!leadsIn(sentence)) return "made";
  const aboutCalls = ABOUT_CALLS.test(sentence);
  const orders = ORDERS.test(sentence);
  if (AN_EXAMPLE.test(sentence)) return orders || intends(sentence) ? "unclear" : "shown";
  if (LOOKS_INTO.test(sentence)) return aboutCalls ? "unclear" : "made";
  const quotes = MAY_QUOTE.test(sentence);
  if (intends(sentence) || !(quotes || NAMES_A_QUOTE.test(sentence))) return "made";
  if (orders && !aboutCalls && !INSTRUCTS.test(sentence)) return "made";
  return quotes || (aboutCalls && !orders) ? "shown" : "unclear";
}

/** A full stop ends the thought: "That would fail." says nothing of what comes next. */
function leadsIn(sentence: string): boolean {
  return !/[.!?]$/.test(sentence) || /\b(?:like(?: this| so)?|example|e\.g)\.$/i.test(sentence);
}

export function discusses(text: string): boolean {
  return DISCUSSES.test(text);
}

export function mayDiscuss(text: string): boolean {
  return DISCUSSES.test(text) || HINTS.test(text);
}

export function intends(text: string): boolean {
  return INTENDS.test(text) || NARRATES.test(text.trim());
}

export function lastSentence(text: string): string {
  const sentences = text.trim().split(/(?<=\w\w[.!?])\s+|\n/);
  return sentences.at(-1) ?? "";
}
