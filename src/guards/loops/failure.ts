import { isObject, tryParse } from "../../shared/json.ts";

/** An error announces itself at once. Further down, the word belongs to a file or a log that was read. */
const HEAD = 300;
const LONGEST_JSON_ERROR = 4096;

const ERROR_OPENINGS = [
  /^\W{0,4}(?:(?:output|tool|mcp|api|http|an?|unexpected|internal|server)[ :_]{1,2}){0,3}(?:error|exception|fatal|failure)\b/i,
  /^<(?:tool_use_)?error>/,
  /^[\w.]{1,60}(?:Error|Exception)\b|^E[A-Z]{4,14}:|^Traceback \(most recent call last\)/,
  /^(?:failed|unable|cannot|could not|couldn't|invalid|unauthori[sz]ed|forbidden|timed out|rate limit)\b/i,
  /^[^\n]{0,120}\b(?:(?:permission|access) denied|command not found|connection refused|no such file or directory)\b/i,
  /^(?:HTTP\S{0,4} [45]\d\d\b|[45]\d\d:? (?:Bad|Unauthorized|Forbidden|Not Found|Too Many|Internal|Service|Gateway))/,
  // An exit status of 1 with no output is only how grep says "no match".
  /^(?:Exit code:? |<returncode>)[1-9]\d{0,2}(?:<\/returncode>\s*<output>)?\s+[^\s<]/i,
];

/** Failing tests are a tool's proper answer. */
const TEST_REPORT = /\b\d+ (?:tests? )?(?:failed|failing|passed)\b|\bAssertionError\b|^FAIL(?:ED)?\b/m;

/** Whether a result says that the tool failed. `marked` is the protocol's own word on it, where it has one. */
export function isFailure(text: string, marked: boolean | undefined): boolean {
  if (!(marked ?? readsAsError(text.trimStart()))) return false;
  return !TEST_REPORT.test(text.slice(0, HEAD)) && !TEST_REPORT.test(text.slice(-HEAD));
}

function readsAsError(text: string): boolean {
  if (!text.startsWith("{")) return ERROR_OPENINGS.some((opening) => opening.test(text.slice(0, HEAD)));
  const body = text.length <= LONGEST_JSON_ERROR && tryParse(text);
  if (!isObject(body)) return false;
  return Boolean(body.error || body.isError) || body.ok === false || body.success === false || body.status === "error";
}
