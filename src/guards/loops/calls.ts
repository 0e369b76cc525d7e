import type { ToolCall } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { canonicalJson, isObject, parseLossless } from "../../shared/json.ts";
import type { CallFingerprint } from "./window.ts";

export type FunctionCall = ToolCall["function"];

const WAITING_TOOL = /\b(?:sleep|a?wait|pause|delay)\b/;
const READING_TOOL = /\b(?:read|get|list|ls|cat|view|show|search|grep|glob|find|lookup|fetch|think|status)\b/;
/** These give another item each time. */
const TAKING_TOOL =
  /\b(?:poll|check|next|pop|take|claim|receive|dequeue|query|scroll|snapshot|screenshot|random|uuid)\b/;
const CREATING_TOOL = /\b(?:create|add|send|post|submit|start|launch|spawn)\b/;
const ACTING_TOOL = /\b(?:create|add|send|post|submit|publish|reply|notify|pay|charge|transfer|book|print|schedule)\b/;
const WAITING_COMMAND =
  /(?:^|["`;&|(]|\\n|\b(?:do|then|Action:)) {0,8}(?:(?:Start-)?[Ss]leep +[\d$-]|(?:kubectl|docker) wait\b|gh run watch\b)/m;
const EDITING_COMMAND = /\b(?:sed -i|perl -p?i|tee |apply_patch|git apply|patch -p|cat (?:<<.{1,12})?>)/;

/** These arguments only describe a command, and do not change what it does. */
const COMMENT_ARGUMENTS = new Set(["description", "explanation", "justification"]);
const COMMANDS = ["command", "cmd"];

export function fingerprintCall({ name, arguments: text }: FunctionCall): CallFingerprint {
  const { canonical, shell } = readArguments(text);
  const print = { tool: fingerprint(name), call: fingerprint(`${name}\n${canonical}`) };
  const words = wordsOf(name);
  if (WAITING_TOOL.test(words) || waitsInShell(canonical)) return { ...print, kind: "waits" };
  if (shell && EDITING_COMMAND.test(canonical)) return { ...print, kind: "edits" };
  return READING_TOOL.test(words) ? { ...print, kind: "reads" } : print;
}

/** Whether an id in the result may be that of something which the call made. `running`: that thing is a process. */
export function mayCreate({ name, arguments: text }: FunctionCall, running: boolean): boolean {
  const words = wordsOf(name);
  if (READING_TOOL.test(words) || TAKING_TOOL.test(words)) return CREATING_TOOL.test(words);
  return !running || CREATING_TOOL.test(words) || /"(?:command|cmd)"\s*:/.test(text);
}

/** Whether the tool's name leaves no doubt that each call makes or sends something. */
export function surelyCreates({ name }: FunctionCall): boolean {
  const words = wordsOf(name);
  return ACTING_TOOL.test(words) && !READING_TOOL.test(words) && !TAKING_TOOL.test(words);
}

function wordsOf(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll("_", " ")
    .toLowerCase();
}

export function waitsInShell(text: string): boolean {
  return WAITING_COMMAND.test(text);
}

function readArguments(text: string): { canonical: string; shell: boolean } {
  try {
    // Two long ids that round to one number are still two calls.
    const value: unknown = /\d{16}/.test(text) ? parseLossless(text) : JSON.parse(text.trim() || "{}");
    const shell = isObject(value) && COMMANDS.some((key) => key in value);
    return { canonical: canonicalJson(shell ? bareCommand(value) : value), shell };
  } catch {
    return { canonical: text.trim(), shell: false };
  }
}

function bareCommand(args: object): object {
  const entries = Object.entries(args).filter(([key]) => !COMMENT_ARGUMENTS.has(key));
  return Object.fromEntries(entries.map(([key, value]) => [key, COMMANDS.includes(key) ? tidy(value) : value]));
}

/** Spaces matter inside quotes and scripts, where an edit may change nothing else. */
function tidy(command: unknown): unknown {
  if (typeof command !== "string") return command;
  const line = command.trim();
  return /["'\n]/.test(line) ? line : line.replace(/\s+/g, " ");
}
