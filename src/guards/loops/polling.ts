// Whether a result says that a process is still at work. The result decides, so the tool may have any name.
import type { FunctionCall } from "./calls.ts";

/** A status stands at the start or the end of a result. In between is the process's output. */
const EDGE = 400;
const JOB = "(?:process|job|build|run|deploy(?:ment)?|operation|pipeline|workflow|export|batch)";
const PROCESS = `(?:${JOB}|pid|command|task|script|session|shell|cell|agent)`;
const ACTIVE = "(?:running|in[ _-]?progress|processing|executing|building|working|alive)";
/** Between a field's name and its value. */
const IS = String.raw`\\?["']?\s*[:=>]\s*\\?["']?`;

const anyOf = (...patterns: string[]) => new RegExp(patterns.join("|"), "i");
const status = (states: string) =>
  String.raw`(?:^\W*|(?:status|state|phase)${IS})${states}(?= *(?:$|[\n\\"'<,;()}\]]|\.+\s*$|\.\s|for \d))`;

const RUNNING = anyOf(
  String.raw`\bstill (?:${ACTIVE}|active|going|compiling|busy|waiting for output)\b`,
  String.raw`\b${PROCESS}(?: [^\s.]*\d\S*| ["'\x60]\S+)?(?: is)?(?: currently)? ${ACTIVE}\b(?! as\b)`,
  String.raw`\b(?:has not|hasn't|not) (?:yet (?:finished|completed|exited)|(?:finished|completed|exited|done) yet)\b`,
  String.raw`\b(?:is_?)?(?:running|alive)${IS}true\b`,
  String.raw`\bexit_?(?:code|status)${IS}(?:null|none)\b`,
  String.raw`\bno (?:new output|output (?:yet|since))\b`,
  String.raw`\b${PROCESS} (?:has not|hasn't) (?:finished|completed|exited)\b`,
  // A table of jobs, as the shell or a tool prints it.
  String.raw`^\[\d+\][+-]? +running\b|^${PROCESS} \S+: ${ACTIVE}\b|\bstatus\W{0,2} ?[|:]\W{1,5}${ACTIVE}\W{0,2} \|`,
  status(ACTIVE),
  "仍在(?:运行|執行|执行)|正在运行|运行中|実行中|läuft noch|toujours en cours|sigue en ejecución|ещё выполняется",
);
/** An order or a payment can be pending too, so these count only for a call that is about a job. */
const UNFINISHED = anyOf(
  status("(?:pending|queued|starting|waiting|active|busy)"),
  String.raw`\b(?:done|finished|completed?|exited)${IS}false\b`,
  String.raw`\btimed_?out${IS}true\b`,
  // Codex's JSON names the session in place of an exit code.
  String.raw`^\{(?![^]*"exit_code")[^]*"wall_time_seconds"[^]*"session_id${IS}\d`,
);
const FINISHED = anyOf(
  String.raw`\b${PROCESS} (?:has )?(?:exited|finished|completed)\b`,
  String.raw`\bno (?:\w+ ){1,2}running\b`,
  String.raw`^exit code:? \d`,
  status("(?:completed|exited|failed|killed)"),
);
const JOB_ARGUMENT = anyOf(String.raw`"(?:\w*_)?(?:${PROCESS}_?id|job|task|pid)"\s*:`);
const JOB_TOOL = anyOf(`(?:^|_)(?:${JOB}|a?wait|poll)(?:$|_)`);
/** Typing the same thing into a process again is not waiting for it, and what a document says is not a status. */
const NOT_A_POLL = /"(?:chars|input|stdin|keys|data|text)"\s*:\s*"[^"]|path"\s*:\s*"(?![^"]*\.(?:log|out|output)")/i;
/** A tool puts its own status first, and what the command printed after this. */
const OUTPUT = /\bOutput:\n|<(?:stdout|output)>/;

export function saysRunning(result: string, call: FunctionCall): boolean {
  const args = call.arguments.slice(0, EDGE);
  if (NOT_A_POLL.test(args)) return false;
  const text = result.length <= 2 * EDGE ? result : `${result.slice(0, EDGE)}\n${result.slice(-EDGE)}`;
  const [head = "", output = ""] = text.split(OUTPUT);
  if (RUNNING.test(head)) return !FINISHED.test(head);
  if (JOB_ARGUMENT.test(args) || JOB_TOOL.test(call.name)) {
    return !FINISHED.test(head) && (RUNNING.test(text) || UNFINISHED.test(text));
  }
  // A shell command that has ended may have printed the status of something that has not.
  return RUNNING.test(output) && !FINISHED.test(output);
}
