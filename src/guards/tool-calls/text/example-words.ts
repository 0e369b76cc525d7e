// The only words that are read around a call. They raise a doubt, and decide nothing.
import { lastSentence } from "./sentences.ts";

const EXAMPLE_WORDS = [
  String.raw`(?:\b(?:an?|this|for) |^\W*)(?:example|sample|instance)\b|typical|imagine|suppose|looks? like(?:(?: this| so)\W*|\.)$`,
  String.raw`(?:format|syntax|shape|like this|as follows|\bis|\b(?:would|might|could) \w+):$`,
  String.raw`(?:never|not|n['’]t) (?:run|send|do|execut)\w* (?:it|this|that):$|\byour? (?:confirm|approv).*:$|\?$`,
  "beispiel|so aus|ejemplo|exempl[eo]|esempio|пример|例|예시",
];
const EXAMPLE = new RegExp(EXAMPLE_WORDS.join("|"), "i");

/** Whether the sentence before a call may present it as an example, or ask for permission. */
export function mayBeExample(before: string): boolean {
  const sentence = lastSentence(before);
  return EXAMPLE.test(sentence) && !/(?<!like|this|example)[.!。]$/.test(sentence);
}
