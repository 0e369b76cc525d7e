import { isObject, type JsonObject, tryParse } from "../../shared/json.ts";
import { quietFingerprint } from "./noise.ts";

/** An error announces itself at once. Further down, the word belongs to a file or a log that was read. */
const HEAD = 300;
/** Longer errors are not parsed or searched. */
const LONGEST_READ = 4096;
const MOST_ECHOES = 16;

const ERROR_OPENINGS = [
  /^\W{0,4}(?:(?:output|tool|mcp|api|http|an?|unexpected|internal|server)[ :_]{1,2}){0,3}(?:error|exception|fatal|failure)\b(?! count| rate| handl| boundar)/i,
  /^[\s[(【]{0,4}(?:fehler|erreur|erro|errore|fout|błąd|hata|ошибка|错误|錯誤|エラー|오류|\p{sc=Han}{0,6}(?:失败|失敗))(?: ?[:：!\]】，]|$)/iu,
  /^<(?:tool_use_)?error>/,
  /^[\w.]{1,60}(?:Error|Exception)\b|^(?:\w+ )?E(?:[A-Z]{4,14}:|CONN|TIMEDOUT|NOTFOUND)|^Traceback \(most recent call last\)/,
  /^(?:failed|unable|cannot|could not|couldn't|invalid|unauthori[sz]ed|forbidden|timed out|rate limit|service unavailable)\b/i,
  /^(?:[a-z_]{1,30} ){0,2}(?:request|command|execution|call|tool|connection|authentication|operation|query) (?:failed|timed out|error)\b/i,
  /^[^\n]{0,120}\b(?:(?:permission|access) denied|command not found|connection refused|no such file or directory)\b/i,
  /^(?:HTTP\S{0,4} [45]\d\d\b|[45]\d\d:? (?:Bad|Unauthorized|Forbidden|Not Found|Too Many|Internal|Service|Gateway))/,
  // An exit status of 1 with no output is only how grep says "no match".
  /^(?:Exit code:? |<returncode>)[1-9]\d{0,2}(?:<\/returncode>\s*<output>)?\s+[^\s<]/i,
];

/** Failing tests are a tool's proper answer. */
const TEST_REPORT = /\b\d+ (?:tests? )?(?:failed|failing|passed)\b|\bAssertionError\b|^FAIL(?:ED)?\b/m;

const WRAPPER_LINE = /^<<<[^\n]{1,120}>>>\s*/;
const NOT_THERE =
  /ENOENT|no such (?:file|dir|path)|not ?found|(?:not|n't) (?:exist|find|be found)|cannot find|\b404\b|不存在|找不到/i;
const TOOL_NOT_THERE = /\b(?:command|tool|function|module|method)\b[^\n/]{0,40}(?:not ?found|not exist)/i;
/** An argument that is named like a path, or holds one. */
const PATH = /"\w*(?:path|file|dir|folder|url|uri)\w*"\s*:|\w\/\w|\w\.[a-z]{1,5}["\s]/i;

/** Whether the error only says that nothing is at a path. That is an answer about the path, from a tool that works. */
export function isMissingPath(error: string, argumentsJson: string): boolean {
  const head = error.slice(0, HEAD);
  return (
    NOT_THERE.test(head) &&
    !TOOL_NOT_THERE.test(head) &&
    (/file|director/i.test(head) || PATH.test(argumentsJson.slice(0, HEAD)))
  );
}

/** Whether a result says that the tool failed. `marked` is the protocol's own error flag, if it has one. */
export function isFailure(text: string, marked: boolean | undefined): boolean {
  if (!(marked ?? readsAsError(text.trimStart().replace(WRAPPER_LINE, "")))) return false;
  return !TEST_REPORT.test(text.slice(0, HEAD)) && !TEST_REPORT.test(text.slice(-HEAD));
}

function readsAsError(text: string): boolean {
  if (!text.startsWith("{")) return ERROR_OPENINGS.some((opening) => opening.test(text.slice(0, HEAD)));
  const body = text.length <= LONGEST_READ && tryParse(text);
  return isObject(body) && isErrorBody(body);
}

function isErrorBody(body: JsonObject): boolean {
  const { error, errors, isError, ok, success, status, stderr } = body;
  if (error || isError || ok === false || success === false || status === "error") return true;
  if (Array.isArray(errors) && errors.length > 0 && !body.data) return true;
  if (stderr && (body.exit_code ?? body.exitCode ?? body.returncode)) return true;
  // With no error message, the status may be that of a job that was looked up.
  return Boolean(body.message ?? body.reason) && (status === "failed" || Number(status) >= 400);
}

/** Equal for errors that differ only in noise, or in quoting the call's own arguments back. */
export function fingerprintError(text: string, argumentsJson: string): string {
  const args = text.length <= LONGEST_READ && argumentsJson.length <= LONGEST_READ && tryParse(argumentsJson);
  const echoes = Object.values(isObject(args) ? args : {}).filter((value) => typeof value === "string");
  // A short value also turns up by chance, and would make equal errors differ.
  const distinct = echoes.filter((value) => value.length > 3).slice(0, MOST_ECHOES);
  return quietFingerprint(distinct.reduce((rest, value) => rest.replaceAll(value, ""), text));
}
