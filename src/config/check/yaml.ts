import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type ScalarTag, visit } from "yaml";
import { type Path, shown } from "./problem.ts";

export interface Mistake {
  line: number;
  message: string;
}

export interface Yaml {
  /** Every scalar is text, or null. */
  value: unknown;
  mistakes: Mistake[];
  /** The line of a key, or of the nearest one above it that the file has. */
  lineOf(path: Path): number;
}

// An empty value stays apart from a written null: `cloud_usd_per_day:` must not lift the cap.
const NULL: ScalarTag = { tag: "tag:yaml.org,2002:null", default: true, test: /^(~|null)$/i, resolve: () => null };

const INDENT = "Line it up with its neighbours, end each key with `: `, and quote a value that holds `: `.";
const QUOTE = "Put the value in quotes.";
const FIXES: Record<string, string> = {
  BAD_INDENT: INDENT,
  BLOCK_AS_IMPLICIT_KEY: INDENT,
  MULTILINE_IMPLICIT_KEY: INDENT,
  MISSING_CHAR: "Look for a missing colon, comma, quote or bracket, here or on the line above.",
  DUPLICATE_KEY: "Merge the two, or remove one.",
  BAD_SCALAR_START: QUOTE,
};

export function parseYaml(source: string): Yaml {
  const text = source
    .replace(/^\ufeff+/, "")
    .replace(/\r+\n?/g, (end) => (end.endsWith("\n") ? "\n" : "\n".repeat(end.length)))
    // Web pages and word processors put these where a space was typed.
    .replace(/[\u00a0\u2007\u202f\u3000]/g, " ")
    // The fence of a Markdown block, copied along with it.
    .replace(/^```\w*[ \t]*$/gm, "");
  const asWritten = parse(text);
  const tabbed = text.split("\n").findIndex((line) => /^[ -]*\t\s*[^\s#]/.test(line));
  if (tabbed < 0 || asWritten.mistakes.length === 0) return asWritten;

  // YAML forbids tabs because their width is unknown. Where every width that makes sense agrees, it does not matter.
  const readings = [2, 4, 8].map((width) => parse(expandTabs(text, width)));
  const [sound, ...others] = readings.filter(({ mistakes }) => mistakes.length === 0);
  if (sound && others.every(({ value }) => JSON.stringify(value) === JSON.stringify(sound.value))) return sound;
  const message = "is indented with a tab, and the file cannot be read that way. Indent with spaces.";
  return { ...asWritten, mistakes: [{ line: tabbed + 1, message }] };
}

function expandTabs(text: string, width: number): string {
  const toNextStop = (done: string, piece: string) => done.padEnd(done.length + width - (done.length % width)) + piece;
  return text.replace(/^[ \t]*(-[ \t]+)?/gm, (indent) => indent.split("\t").reduce(toNextStop));
}

function parse(text: string): Yaml {
  const lineCounter = new LineCounter();
  // Pretty errors would quote the line, and with it any secret that was pasted there.
  const options = {
    schema: "failsafe",
    customTags: [NULL],
    merge: true,
    prettyErrors: false,
    logLevel: "error" as const,
  };
  const document = parseDocument(text, { ...options, lineCounter });
  const lineAt = (offset: number) => Math.max(1, lineCounter.linePos(offset).line);
  const lineOf = (path: Path) => lineAt(offsetOf(document, path));

  const mistakes = document.errors.map(({ code, message, pos: [offset] }) => {
    const key = code === "DUPLICATE_KEY" && /^[^\n]*?(?=:(\s|$))/.exec(text.slice(offset))?.[0];
    const what = key ? `"${shown(key)}" is written twice` : `is not valid YAML (${summary(code, message)})`;
    return { line: lineAt(offset), message: `${what}. ${FIXES[code] ?? INDENT}` };
  });
  if (mistakes.length > 0) return { value: undefined, mistakes: firstOfEachLine(mistakes), lineOf };
  try {
    // The round trip refuses an anchor that holds itself.
    return { value: JSON.parse(JSON.stringify(document.toJS())), mistakes, lineOf };
  } catch {
    return { value: undefined, mistakes: aliasMistakes(document, lineAt), lineOf };
  }
}

function summary(code: string, message: string): string {
  return code === "MULTIPLE_DOCS" ? "a second document starts at this ---" : message.replace(/: .*/s, "");
}

function firstOfEachLine(mistakes: Mistake[]): Mistake[] {
  return mistakes.filter(({ line }, index) => line !== mistakes[index - 1]?.line);
}

function aliasMistakes(document: Document, lineAt: (offset: number) => number): Mistake[] {
  const mistakes: Mistake[] = [];
  visit(document, {
    Alias(_, alias) {
      const message = `a value that starts with * is a YAML alias, and this one has no anchor. ${QUOTE}`;
      if (!alias.resolve(document)) mistakes.push({ line: lineAt(alias.range?.[0] ?? 0), message });
    },
  });
  const tangled = { line: 1, message: "its anchors and aliases cannot be expanded. Write the values out." };
  return mistakes.length > 0 ? mistakes : [tangled];
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of path) {
    // One item may be written where a list is expected.
    if (step === 0 && !isSeq(node)) continue;
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
  }
  return offset;
}
