import { readFileSync } from "node:fs";

/** One model-written, model-labelled case for each kind of fault. */
export const FAULTS = readFileSync(new URL("../../fixtures/tool-call-faults.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

export const callsOf = ({ tool_calls }) =>
  (tool_calls ?? []).map(({ function: made }) => ({ name: made.name, arguments: JSON.parse(made.arguments) }));
