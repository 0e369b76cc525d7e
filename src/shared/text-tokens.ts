// The gateway has no tokenizer. These weights were fitted to Qwen3's on prose, code, JSON, logs and 13 languages, and
// then raised a little for words, which other tokenizers cut finer.

const KINDS = [/[a-z]/, /[A-Z]/, /\d/, /[ \t]/, /[\r\n]/, /./s];
const LOWER = 0;
const SPACE = 3;
const ASCII = 128;
const KIND_OF = Uint8Array.from({ length: ASCII }, (_, code) =>
  KINDS.findIndex((kind) => kind.test(String.fromCharCode(code))),
);

/** Tokens for a character of each kind, whatever comes before it. */
const ALONE = [0.19, 0.85, 1.3, 0.12, 0.9, 0.45];

/** Tokens for a character (column) after another (row). A token mostly starts where the kind changes. */
// biome-ignore format: a table
const AFTER = Float64Array.of(
  // a-z  A-Z   0-9  space  line  other
  0.02, 1.35, 0.9,  0.2,  1.1,  0.9,  // a-z
  0.45, 0.19, 1.4,  0.1,  0.9,  0.9,  // A-Z
  1.2,  1.5,  1.03, 1.4,  0.8,  0.9,  // 0-9
  0.72, 0.78, 1.5,  0.05, 0.85, 1.2,  // space
  1.05, 1.05, 0.9,  0.15, 0.15, 0.9,  // line
  0.42, 0.88, 1.2,  0,    0.27, 0.18, // other
);

/** A word of more letters than this is no longer one token. */
const SHORT_WORD = 8;
const PER_FURTHER_LETTER = 0.3;

/** A long text is judged by evenly spread samples, since reading all of it would slow every request. */
const SAMPLES = { length: 40, least: 8, onePer: 1024 };

function beyondAscii(code: number): number {
  if (code < 0x400) return 0.95; // Accented Latin, Greek
  if (code < 0x530) return 0.35; // Cyrillic
  if (code < 0x900) return 0.5; // Hebrew, Arabic
  return code < 0x2e80 ? 1 : 0.73; // Indic scripts and symbols; then CJK and emoji
}

/** Rough, but it adds up to the same fraction however a stream is cut into pieces. */
export function estimateTokens(text: string): number {
  let tokens = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    tokens += code < ASCII ? (ALONE[KIND_OF[code] as number] as number) : beyondAscii(code);
  }
  return tokens;
}

/** The closer estimate, for a text that is whole. */
export function estimateWholeText(text: string, leastSamples = SAMPLES.least): number {
  const samples = Math.max(leastSamples, Math.ceil(text.length / SAMPLES.onePer));
  if (text.length <= samples * SAMPLES.length) return tokensBetween(text, 0, text.length);
  const step = text.length / samples;
  let tokens = 0;
  for (let sample = 0; sample < samples; sample++) {
    // The offset varies, so that lines of equal length are not all sampled at the same column.
    const start = Math.floor(sample * step + ((sample * 0.618) % 1) * (step - SAMPLES.length));
    tokens += tokensBetween(text, start, start + SAMPLES.length);
  }
  return (tokens * step) / SAMPLES.length;
}

/** Reading past the table's end would slow the whole loop. */
function kindAt(text: string, at: number, otherwise: number): number {
  const code = text.charCodeAt(at);
  return code < ASCII ? (KIND_OF[code] as number) : otherwise;
}

function tokensBetween(text: string, start: number, end: number): number {
  let tokens = 0;
  let before = start > 0 ? kindAt(text, start - 1, LOWER) : SPACE;
  let letters = 0;
  while (letters < Math.min(SHORT_WORD, start) && kindAt(text, start - 1 - letters, SPACE) === LOWER) letters++;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code >= ASCII) {
      tokens += beyondAscii(code);
      before = LOWER;
      letters = 0;
      continue;
    }
    const kind = KIND_OF[code] as number;
    letters = (letters + 1) * (kind === LOWER ? 1 : 0);
    tokens += letters > SHORT_WORD ? PER_FURTHER_LETTER : (AFTER[before * KINDS.length + kind] as number);
    before = kind;
  }
  return tokens;
}
