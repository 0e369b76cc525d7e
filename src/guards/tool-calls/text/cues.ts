// Whether a call in text is made or only shown depends on the words around it. Nearly all these cues are English;
// in other languages the position of the call decides.

const either = (...phrases: string[]) => new RegExp(String.raw`\b(?:${phrases.join("|")})`, "i");

const WOULD = String.raw`would(?! like| help| you| be (?:\w+ ){1,3}to\b)\b`;
const ACT = "(?:send|run|call|use|using|execut|invok|mak)";

/** Whatever else the sentence says. */
const SURELY_QUOTES = either(
  String.raw`(?:call|request|it|one|that|this|they|would|should|might) looks? (?:\w+ )?like(?: this| so| the following)[:.]?$`,
  String.raw`(?:never|not|\w+n['’]t|without)(?: actually| really| going to| be)? ${ACT}\w* (?:it|this|that|anything|the following)\b`,
  String.raw`(?:an?|this|the following) (?:example|sample|illustration)(?: call)?:$|hypothetical|for (?:reference|illustration)\b`,
  String.raw`(?:never|not|don['’]t) do (?:this|that):$|^(?:imagine|suppose)\b`,
  String.raw`^(?:if|once|when) you (?:confirm|approve|agree)\b|(?:wait|ask)\w* for your\b.*:$`,
);
/** Unless the sentence also states an intent, as in "Let me see what it contains:". */
const MAY_QUOTE = either(
  String.raw`for (?:example|instance)\b|e\.g\b|such as:?$`,
  String.raw`looks? (?:\w+ )?like(?: (?:this|so|the following)|[:.]?$)`,
  String.raw`(?:call|line|log|output|reply|response|request|model|it)s?\b.*\b(?:is|was|be|as|as follows|shape|form|replies|responds):$`,
  String.raw`(?:typical|usual|valid|correct|malformed)(?: \w+)? call:$|(?:I|it|you) (?:ran|made|called):$`,
  `${WOULD}|could (?:send|call|use|write|emit)`,
  `you(?: can| could| should| might|['’]d) (?:send|call|use|write|emit)|(?:never|not|don['’]t|won['’]t) ${ACT}`,
  String.raw`(?:example|sample|syntax|format|markup|verbatim|quote|quoted|raw)s?\b[^.]*:$|template(?: is| as follows)?:$`,
  "(?:here(?:['’]s| is)|this is) (?:an example|how|what)",
  "(?:shows|showed|contains|contained|says|said|reads|wrote|writes|sent|sends|(?:emit|print|output|produc|generat)(?:s|es|t?ed)?)(?: was| is)?(?: this| the following)?:?$",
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
const EXAMPLE_HEADING = /^[#*_ ]*(?:example|sample)(?: \w+){0,2}[*_:]*$/i;
const FOREIGN_EXAMPLE = /(?:beispiel|ejemplo|exempl[eo]|esempio|например|例如|比如|示例|例えば).{0,20}[:：]$/i;

/** The sentence that leads up to a call says that it is not to be made. */
export function disowns(sentence: string): boolean {
  return ASKS_LEAVE.test(sentence) || (leadsIn(sentence) && SURELY_QUOTES.test(sentence));
}

/** The sentence that leads up to a call presents it as a quotation or an example. */
export function introducesQuote(sentence: string): boolean {
  if (disowns(sentence) || EXAMPLE_HEADING.test(sentence) || FOREIGN_EXAMPLE.test(sentence)) return true;
  return leadsIn(sentence) && MAY_QUOTE.test(sentence) && !intends(sentence);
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
