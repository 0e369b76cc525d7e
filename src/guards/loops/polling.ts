// Whether a result says that a process is still at work. The result decides, so the tool may have any name.

/** A status stands at the start or the end of a result. In between is the process's output. */
const EDGE = 400;
const PROCESS = "(?:process|command|job|task|build|run|script|session|shell|cell|agent|operation|pipeline|workflow)";
const ACTIVE = "(?:running|in[ _-]?progress|processing|executing|building|working)";
const status = (states: string) =>
  String.raw`(?:^\W*|(?:status|state|phase)\\?["']?\s*[:=>]\s*\\?["']?)${states}(?= *(?:$|[\n\\"'<,;()}]|\.+\s*$|\.\s))`;

const RUNNING = new RegExp(
  [
    String.raw`\bstill (?:${ACTIVE}|active|going|compiling)\b`,
    String.raw`\b${PROCESS}(?: [^\s.]*\d\S*| ["'\x60]\S+)?(?: is)?(?: currently)? ${ACTIVE}\b(?! as\b)`,
    String.raw`\b(?:has not|hasn't|not) (?:yet (?:finished|completed|exited)|(?:finished|completed|exited|done) yet)\b`,
    String.raw`\b(?:is_?)?(?:running|alive)\\?["']?\s*[:=]\s*true\b`,
    String.raw`\bno new output\b`,
    status(ACTIVE),
    "仍在(?:运行|執行|执行)|正在运行|运行中|実行中|läuft noch|toujours en cours|sigue en ejecución|ещё выполняется",
  ].join("|"),
  "i",
);
/** An order or a payment can be pending too, so these count only for a call that names a job. */
const WAITING = new RegExp(status("(?:pending|queued|starting|waiting)"), "i");
const UNFINISHED = /\b(?:done|finished|completed?|exited)\\?["']?\s*[:=]\s*false\b/i;
const NAMES_JOB = new RegExp(String.raw`"(?:\w*_)?(?:${PROCESS}_?id|job|task|pid)"\s*:`, "i");
const FINISHED = new RegExp(
  String.raw`\b${PROCESS} (?:has )?(?:exited|finished|completed)\b|\bno (?:\w+ ){1,2}running\b|${status("(?:completed|exited|failed|killed)")}`,
  "i",
);
/** Typing the same thing into a process again and again is not waiting for it. */
const SENDS_INPUT = /"(?:chars|input|stdin|keys|data|text)"\s*:\s*"[^"]/;
/** Codex puts its own status first, and what the command printed after this line. */
const OUTPUT = /\bOutput:\n|<(?:stdout|output)>/;

export function saysRunning(result: string, argumentsJson: string): boolean {
  const args = argumentsJson.slice(0, EDGE);
  if (SENDS_INPUT.test(args)) return false;
  const text = result.length <= 2 * EDGE ? result : `${result.slice(0, EDGE)}\n${result.slice(-EDGE)}`;
  const [head = "", output = ""] = text.split(OUTPUT);
  if (RUNNING.test(head)) return !FINISHED.test(head);
  if (NAMES_JOB.test(args)) return !FINISHED.test(head) && [RUNNING, WAITING, UNFINISHED].some((it) => it.test(text));
  // A shell command that has ended may have printed the status of something that has not.
  return RUNNING.test(output) && !FINISHED.test(output);
}
