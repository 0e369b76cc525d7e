// Finds a call in markup that no dialect reads: the name of an offered tool, in a tag or followed by one of its fields.
import type { OfferedTool, Toolbox } from "../toolbox.ts";

/** A fence, quoted lines, or an indented block. */
const CODE_BLOCK =
  /(`{3,16}|~{3,16})(?:.*?\1|[\s\S]*?(?:\n[ \t]{0,16}\1|\1(?=\n)|$))|(?<![^\n])(?:> .*\n?)+|(?<=\n\n)(?: {4}.*\n?)+/g;
/** Stands for a part that was taken out. It reads as prose, so no shape reaches across it. */
export const OMITTED = "\nthis part omitted.\n";
const NEARBY = 240;
const MOST_MENTIONS = 200;

/** Before a name: it is the end of a longer name, or a part of a program. */
const NOT_A_TOOL = /(?:[\w-]|.\/|(?<!functions?|tools?|api)\.|= |\b(?:def|function|await|return) )$/;
const NOT_MARKUP = /\p{L}[ ,]+\p{L}+ \p{L}+ \p{L}|omitted|description|properties|[*•]|\n\s*- /u;
/** A short label, such as `**Tool:** `. */
const LABEL = /^[^.]{1,24}[:：]\W{0,4}$/;
const TYPE_NAME = /^(?:str(?:ing)?|int(?:eger)?|number|float|bool(?:ean)?|list|array|dict|object)\b/i;
const BRACKETED = /"[^"]*"|`[^`]*`|<[^<>]*>|\([^()]*\)|\{[^{}]*\}|\[[^[\]]*\]/g;

/** The text without the code blocks that prose follows. */
export function withoutQuotedCode(text: string): string {
  const end = text.trimEnd().length;
  return text.replace(CODE_BLOCK, (block, _fence, at: number) => (at + block.length < end ? OMITTED : block));
}

export function withoutCode(text: string): string {
  return text.replace(CODE_BLOCK, OMITTED).replace(/`[^`\n]*`/g, " code ");
}

/** Each tool that the text names in the shape of a call, and whether that is inside a sentence. */
export function* callShapes(written: string, tools: Toolbox): Generator<{ name: string; inSentence: boolean }> {
  if (!/[<({=:[]/.test(written)) return;
  // Mixtral escapes underscores, as for Markdown.
  const text = written.replaceAll("\\_", "_");
  const end = text.trimEnd().length;
  for (const name of tools.names()) {
    // From the end, where a call is most likely.
    let at = text.lastIndexOf(name);
    for (let seen = 0; name && at >= 0 && seen < MOST_MENTIONS; seen++, at = at ? text.lastIndexOf(name, at - 1) : -1) {
      const before = text.slice(Math.max(0, at - NEARBY), at).replace(/^[\s\S]*\n/, "");
      const after = text.slice(at + name.length, at + name.length + NEARBY);
      const tool = NOT_A_TOOL.test(before) || /^[\w-]/.test(after) ? undefined : tools.find(name);
      if (!tool || !(isNamedInMarkup(before, after, tool) || givesField(before, after, tool))) continue;
      const lineEnd = text.indexOf("\n", at);
      const line = before + text.slice(at, lineEnd < 0 ? end : lineEnd);
      const isLabelled = LABEL.test(before) && /^\W*\n/.test(after);
      yield { name, inSentence: !isLabelled && isSentence(line.trim(), lineEnd < 0 || lineEnd >= end) };
    }
  }
}

function isNamedInMarkup(before: string, after: string, { fields }: OfferedTool): boolean {
  if (/<(?:[^<>\s][^<>]*[=:]["']?)?$/.test(before)) return /^[^<>\n]*[<>]/.test(after);
  if (/<[^<>/]*(?:name|tool|func|call|action)[^<>]*>\s*$/i.test(before)) return /^\s*[<({]/.test(after);
  if (/^\s*\[\W?(?:tool|call|func)[^\]]{0,24}$/i.test(before)) return /^[^\n[]*\](?!\()/.test(after);
  if (/^[\s`[]*$/.test(before) && /^\((?:["'\d[{].*)?\)[\]`;]*(?:\n|$)/.test(after)) return true;
  return (
    !fields.length &&
    /["']\s?:\s?["']$/.test(before) &&
    /^["'](?:\s*\}|,\s*["'](?:arg|param|input)\w*["']: ?\{\})/.test(after)
  );
}

/** One of the tool's fields follows as a key, with nothing but markup in between. */
function givesField(before: string, after: string, { fields }: OfferedTool): boolean {
  for (const { 0: word, index } of after.matchAll(/[\p{L}\w$][\p{L}\w$-]*/gu)) {
    if (!fields.includes(word)) continue;
    const [gap, rest] = [after.slice(0, index), after.slice(index + word.length)];
    // Bold labels belong to a list of tools, unless JSON follows them.
    if (NOT_MARKUP.test(/(?:\{\s*"|^\*\*\()$/.test(gap) ? gap.replaceAll("**", "") : gap)) return false;
    if (/\s(?:--|:)$/.test(gap) && /^ ["'\d]/.test(rest)) return true;
    if (/^(?:["'](?:\s?[:>/]| \w+=)|\s?=|>|<|:\s*["'\d[{<])/.test(rest)) return true;
    // Unquoted, as in YAML, unless it is a signature or a list of what each field means.
    if (rest[0] === ":" && /:\s?$|^\[$/.test(before) && !TYPE_NAME.test(rest.slice(1).trimStart())) return true;
  }
  return false;
}

function isSentence(line: string, endsReply: boolean): boolean {
  if (/^[<{].*[>}]$|[:{([>]$/s.test(line) || (endsReply && /[)}\]]$/.test(line))) return false;
  const words = line.replace(BRACKETED, " ").replace(BRACKETED, " ");
  return (words.match(/(?<!\S)\p{L}+[,.]?(?!\S)|\p{Lo}/gu)?.length ?? 0) >= 2 && !/\w=\s*$/.test(words);
}
