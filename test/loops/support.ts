import { CONFIG_DEFAULTS } from "../../src/config/defaults.ts";
import { watchLoops } from "../../src/guards/loops/index.ts";

export const TASK = { role: "user", content: "Fix the build." };

const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

/** A turn is a list of messages: the model's, then what came back. Each call is [name, arguments, result]. */
export function calls(...made) {
  const ids = made.map(() => `call_${crypto.randomUUID()}`);
  const tool_calls = made.map(([name, args], i) => ({
    id: ids[i],
    type: "function",
    function: { name, arguments: asText(args) },
  }));
  const results = made.map(([, , result = "ok"], i) => ({
    role: "tool",
    tool_call_id: ids[i],
    content: asText(result),
  }));
  return [{ role: "assistant", content: null, tool_calls }, ...results];
}

export const call = (name, args, result) => calls([name, args, result]);
export const bash = (command, result) => call("bash", { command }, result);
export const says = (content, answer) => [
  { role: "assistant", content },
  { role: "user", content: answer },
];
export const times = (count, turn) => Array.from({ length: count }, (_, i) => turn(i));

export const watch = (messages, stored, settings) =>
  watchLoops(messages, stored, { ...CONFIG_DEFAULTS.reliability.loop_detection, ...settings });

export const choiceOf = ([{ content, tool_calls }]) => ({ text: content ?? "", toolCalls: tool_calls ?? [] });

/** Plays a run turn by turn, and gives each turn's verdict as a character: "." normal, "w" warning, "B" break. */
export function play(turns, { settings, send = (earlier) => [TASK, ...earlier.flat()], remember = true } = {}) {
  let stored: unknown;
  const marks = turns.map((turn, index) => {
    const { window, judge } = watch(send(turns.slice(0, index)), stored, settings);
    if (remember) stored = JSON.parse(JSON.stringify(window));
    return { normal: ".", warning: "w", break: "B" }[judge(choiceOf(turn)).kind];
  });
  return marks.join("");
}
