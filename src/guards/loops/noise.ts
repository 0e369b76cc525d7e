import { fingerprint } from "../../shared/hash.ts";

const NUMBER = String.raw`\d{1,20}(?:\.\d{1,20})?`;
const CLOCK = String.raw`(?:[.,]\d{1,9})?(?: ?[ap]m\b)?(?:z|[+-]\d\d:?\d\d)?`;
const UNIT = "(?:[nuµμm]?s|(?:nano|micro|milli)?sec(?:ond)?s?|min(?:ute)?s?|hours?|hrs?)";
const CJK_UNIT = "(?:毫秒|微秒|ミリ秒|秒)";
const SPAN = String.raw`(?:\d{1,4}[hm] ?){0,2}${NUMBER} ?${UNIT}\b`;
/** What stands between a label and its value, in prose, JSON (also escaped), a header or a tag. */
const IS = String.raw`[\\"' :=#>(]{1,6}`;
const MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)";
const UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";

/** These look like noise and are not: a countdown moves, and the id of a thing names another thing. */
const SIGNAL = [
  String.raw`(?:eta|remaining|left)\w{0,8}${IS}\d[\d:.hms]{0,12}`,
  String.raw`\d[\d:.]{0,12} ?[a-z]{0,7} (?:remaining|left)\b`,
  `(?:in about|estimated[a-z _]{0,24}${IS}) ?${SPAN}`,
  `(?<=(?:剩余|还剩|还需)[^\\d]{0,6})${NUMBER} ?${CJK_UNIT}`,
  String.raw`(?:at )?\d\d?:\d\d:\d\d(?:\.\d{1,9})? ?(?:of|/) ?\d[\d:]{0,8}`,
];

const NOISE = {
  timestamp: [
    String.raw`\d{4}[-/]\d\d[-/]\d\d[t _]\d\d:\d\d(?::\d\d)?${CLOCK}`,
    String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun),? )?(?:\d\d? ${MONTH}|${MONTH} {1,2}\d\d?),?(?: \d{4},?)? \d\d?:\d\d(?::\d\d)?${CLOCK}`,
    String.raw`\d\d?:\d\d(?::\d\d|(?= ?[ap]m\b))${CLOCK}`,
    String.raw`\d\d?[时時点]\d\d?分(?:\d\d?秒)?`,
    String.raw`at \d\d?:\d\d(?::\d\d)?${CLOCK}`,
    String.raw`(?:[a-z_]{0,16}(?:time(?:stamp)?(?:_?ms)?|_at|edat|_ts)|ts|now|epoch|date)${IS}1\d{9,18}(?:\.\d{1,9})?`,
    String.raw`1[6-9]\d{8}(?:\d{3}|\.\d{1,9})?\]`,
  ],
  duration: [
    SPAN,
    `${NUMBER} ?${CJK_UNIT}`,
    String.raw`(?:duration|elapsed|took|latency|uptime|(?:run|wall|cpu|exec|execution|response|query|total|processing)[_ ]?time|time_?(?:ms|taken))\w{0,13}${IS}(?:${SPAN}|\d[\d:.]{0,24})`,
    String.raw`time${IS}\d{1,6}\.\d{1,9}(?: ?${UNIT}\b)?`,
  ],
  process: [
    String.raw`(?:p?pid|tid|process(?:[_ ]?id)?)${IS}\d{1,10}\b(?! ?(?:of\b|/|%))`,
    String.raw`node:\d{2,7}\)`,
    String.raw`\d{2,7}\]? (?:killed|segmentation fault|aborted|terminated)\b`,
  ],
  request: [
    String.raw`(?:req(?:uest)?|trace|span|correlation|ray|chunk|invocation)[-_ ]?id${IS}[\w:.-]{1,80}`,
    String.raw`(?:cf-ray|traceparent)${IS}[\w-]{1,80}`,
    String.raw`(?:request|trace|rid)${IS}(?=\d{0,40}[a-f])[\da-f-]{6,80}\b`,
    String.raw`req[-_](?=[a-z]{0,40}\d)[a-z\d-]{1,80}`,
    UUID,
  ],
  wrapper: [
    String.raw`(?:nonce|boundary|untrusted\w{0,16}(?: id)?)${IS}(?=[a-z]{0,40}\d)[\w-]{6,80}`,
    String.raw`(?<=<<<)\w{1,40} id${IS}[\w-]{6,80}`,
  ],
  address: ["at 0x[0-9a-f]{6,16}", "0x0{0,4}7f[0-9a-f]{10}"],
  turn: [String.raw`observation \d{1,4}:`],
};

const ENTITY = `(?:(?!req|trace|span|correlation|invocation)[a-z]{0,12}_?id|[a-z_]{0,12}(?:cursor|token)|next)${IS}${UUID}`;
/** The items of a list, and what was just made, are things too. */
const UNLABELLED_ENTITY = String.raw`(?=[0-9a-f]{8}-)(?<=[[,]\s{0,16}\\?"|(?:created|added|inserted|deleted) (?!req)(?:[a-z]{1,16} )?)${UUID}`;
const SYSLOG_PID = String.raw`\[\d{2,7}\]:`;
const PATTERN = new RegExp(
  String.raw`\b(?:(${[...SIGNAL, ENTITY, UNLABELLED_ENTITY, `^${UUID}$`].join("|")})|${Object.values(NOISE).flat().join("|")}|${SYSLOG_PID})`,
  "gi",
);

/** Noise is looked for in this many characters at each end of a text, as the search is the costly part. */
const SEARCHED = 32_768;

export function withoutNoise(text: string): string {
  return /\d/.test(text) ? text.replace(PATTERN, "$1") : text;
}

/** Equal for texts that differ only in noise. In the middle of a huge text, any change counts. */
export function quietFingerprint(text: string): string {
  if (text.length <= 2 * SEARCHED) return fingerprint(withoutNoise(text).trim());
  // Cut at line ends where there are any, so that noise of another width does not shift the middle.
  const from = text.lastIndexOf("\n", SEARCHED) + 1 || SEARCHED;
  const to = Math.max(text.indexOf("\n", text.length - SEARCHED), text.length - SEARCHED);
  const middle = fingerprint(text.slice(from, to));
  return fingerprint(withoutNoise(text.slice(0, from)) + middle + withoutNoise(text.slice(to)));
}
