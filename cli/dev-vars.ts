// Node's own parser skips a line that it cannot read, and a key broken over two lines would be cut short in silence.
import { CliError } from "./cli-error.ts";
import { LINE_END, NOT_UTF8, type TextFile } from "./text-file.ts";

interface Assignment {
  name: string;
  value: string;
  /** Where the value stands in the text, with its quotes. */
  start: number;
  end: number;
}

const SPACE = String.raw`[^\S\r\n]*`;
const QUOTED = `"[^"]*"|'[^']*'|“[^”]*”|‘[^’]*’`;
const BARE = String.raw`(?!["'])(?:\S|[^\S\r\n]+(?=[^\s#]))*`;
const ASSIGNMENT = String.raw`(?:export[ \t]+)?([A-Za-z_][\w.-]*)${SPACE}[=:](?:${SPACE}(?=[^\s#]))?(?:(${QUOTED})|(${BARE}))`;
const LINE = new RegExp(String.raw`${SPACE}(?:${ASSIGNMENT}${SPACE})?(?:#[^\r\n]*)?(?:${LINE_END.source}|$)`, "dy");

/** The variables of a .dev.vars file. Of two with one name the later counts, unless it is empty. */
export function parseVars(file: TextFile, path: string): Record<string, string> {
  return Object.fromEntries(assignments(file, path).flatMap(({ name, value }) => (value ? [[name, value]] : [])));
}

/** The file with one variable set: in place where it stands, else on a new last line. All else stays as it was. */
export function withVar(file: TextFile, path: string, name: string, value: string): TextFile {
  const { text } = file;
  const written = /^[\w.~+/=:@-]+$/.test(value) ? value : value.includes("'") ? `"${value}"` : `'${value}'`;
  const old = assignments(file, path).findLast((assignment) => assignment.name === name);
  if (old) return { ...file, text: text.slice(0, old.start) + written + text.slice(old.end) };
  const lineEnd = LINE_END.exec(text)?.[0] ?? "\n";
  return { ...file, text: `${text}${/[^\r\n\ufeff]$/.test(text) ? lineEnd : ""}${name}=${written}${lineEnd}` };
}

function assignments({ text, encoding }: TextFile, path: string): Assignment[] {
  const found: Assignment[] = [];
  for (let at = 0; at < text.length; at = LINE.lastIndex) {
    // The line itself is never shown, since it may hold a secret.
    const mistake = (problem: string) =>
      new CliError(`${path}:${text.slice(0, at).split(LINE_END).length}: ${problem}`);
    LINE.lastIndex = at;
    const match = LINE.exec(text);
    if (!match) throw mistake("this line is not NAME=value. Keep each value on its name's line, and close its quotes.");
    const [, name, quoted, bare = ""] = match;
    const [start, end] = match.indices?.[quoted ? 2 : 3] ?? [at, at];
    if (!name) continue;
    const value = (quoted?.slice(1, -1).replace(/(\\[rn])+$/, "") ?? bare).trim();
    if (encoding === "latin1" && /[^\0-\x7f]/.test(value)) throw mistake(`${name} ${NOT_UTF8}`);
    found.push({ name, value, start, end });
  }
  return found;
}
