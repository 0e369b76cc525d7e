// Whether a call in text is made or only shown depends on the words around it. These cues are English; in other
// languages the position of the call decides alone.

const either = (...phrases: string[]) => new RegExp(String.raw`\b(?:${phrases.join("|")})`, "i");

const INTRODUCES_QUOTE = either(
  String.raw`for (?:example|instance|reference|illustration)\b|e\.g\b|such as:?\s*$`,
  String.raw`looks? (?:\w+ )?like (?:this|so|the following)|(?:call|request|it|one|that|this) looks like:?\s*$`,
  String.raw`would(?! like| help| you| be (?:best|good|better|useful|helpful))\b|could (?:send|call|use|write|emit)`,
  String.raw`you (?:can|could|should|might) (?:send|call|use|write|emit)|(?:never|not|n't) (?:send|run|call|use|execute)`,
  String.raw`(?:example|sample|syntax|format|template)(?: \w+)?(?: is| as follows)?:\s*$|(?:here(?:'s| is)|this is) (?:an example|how|what)`,
  String.raw`(?:shows|showed|contains|contained|says|said|reads|emits?|emitted|printed|wrote|sent)(?: this| the following)?:?\s*$`,
);
const EXPLAINS = either(
  String.raw`(?:example|sample|format|syntax|template|payload|json|tag|parser|model|doc|documentation|log|snippet)s?\b`,
  String.raw`would\b|like (?:this|so)\b|explain|illustrat|means\b|here(?:'s| is| are)\b|(?:this|that)(?:'s| is) (?:how|what)`,
);
const INTENDS = either(
  String.raw`(?:I['’]ll|I will|I['’]m going to|I am going to|I need to|let me|let['’]s)(?! (?:know|show|explain|illustrate|give))\b`,
  String.raw`one moment|^[a-z]+ing\b`,
);

/** The sentence that leads up to a call presents it as a quotation or an example. */
export function introducesQuote(before: string): boolean {
  const sentence = lastSentence(before);
  // A full stop ends the thought: "That would fail." says nothing of what comes next.
  const leadsIn = !/[.!?]$/.test(sentence) || /\b(?:like (?:this|so)|example|e\.g)\.$/i.test(sentence);
  return leadsIn && INTRODUCES_QUOTE.test(sentence);
}

export function explains(text: string): boolean {
  return EXPLAINS.test(text);
}

export function intends(text: string): boolean {
  return INTENDS.test(text.trim());
}

export function lastSentence(text: string): string {
  return (
    text
      .trim()
      .split(/(?<=\w\w[.!?])\s+|\n/)
      .at(-1) ?? ""
  );
}
