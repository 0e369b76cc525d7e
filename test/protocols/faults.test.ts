import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parseLossless } from "../../src/shared/json.ts";
import { callTool, reply, say } from "../support/upstream.ts";
import { converse, WAYS } from "./support/conversation.ts";
import { startStage } from "./support/stage.ts";

const LINES = readFileSync(new URL("../fixtures/tool-call-faults.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n");

/** The second answer, where a case demands a call. */
const NOTE = { name: "add_note", arguments: { text: "Buy milk" } };

function verdictOf({ attempts, repairs }) {
  if (attempts.length > 1) return "retry";
  return repairs ? "repair" : "untouched";
}

test("each tool-call fault gets its verdict, and the same answer, on all three APIs, whole and streamed", async () => {
  const stage = await startStage();
  expect(LINES).toHaveLength(50);
  for (const line of LINES) {
    const fault = JSON.parse(line);
    const required = fault.tool_choice === "required";
    const [corrected, wanted] = required ? [callTool(NOTE.name, NOTE.arguments), [NOTE]] : [say("Done."), fault.calls];
    const seen = [];
    for (const way of WAYS) {
      stage.play({ fast: [reply(parseLossless(line).message, { finish: fault.finish_reason }), corrected] });
      const talk = converse(stage, { ...way, tools: fault.tools, required });
      const { text, calls, story, raw } = await talk.ask();
      const label = `${fault.id} on ${JSON.stringify(way)}`;
      expect.soft([verdictOf(story), calls], label).toEqual([fault.expect, wanted]);
      for (const digits of [fault.must_contain ?? []].flat()) expect.soft(raw.text, label).toContain(digits);
      // A stream cannot take back the words that led up to a rejected call.
      seen.push({ repairs: story.repairs, text: fault.expect === "retry" ? undefined : text.trim() });
    }
    expect.soft(seen, fault.id).toEqual(WAYS.map(() => seen[0]));
  }
}, 180_000);
