import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { tryParse } from "../src/shared/json.ts";
import { CHAT, delivered } from "./chat.ts";
import { type Answer, type Figure, type Harness, readJsonLines, withGateway } from "./harness.ts";

interface Recording extends Answer {
  id: string;
  question: string;
  tools: object[];
  expect: { kind: "calls" | "retry" | "text"; calls?: { name: string; arguments: object }[] };
}

type Outcome = "right calls" | "wrong calls" | "retried" | "error" | "same text" | "other text";
type Result = Recording & { outcome: Outcome };

const CALLS_AS_TEXT_ALLOWED = 3;
const SECOND_ANSWER = { message: { content: "Which one do you mean?" } };

export async function realOutputs(dataDir: string): Promise<Figure[]> {
  const recordings = await readJsonLines<Recording>(join(dataDir, "real-outputs.jsonl"));
  return withGateway({}, async (harness) => {
    const figures: Figure[] = [];
    for (const stream of [false, true]) {
      const results: Result[] = [];
      for (const recording of recordings)
        results.push({ ...recording, outcome: await play(harness, recording, stream) });
      figures.push(...figuresOf(results, stream ? "streamed" : "whole"));
    }
    return figures;
  });
}

async function play({ send }: Harness, recording: Recording, stream: boolean): Promise<Outcome> {
  const { question, tools, message, expect } = recording;
  const request = { model: "auto", messages: [{ role: "user", content: question }], tools, stream };
  const exchange = await send(CHAT, request, [recording, SECOND_ANSWER]);
  const { content, calls } = delivered(exchange);
  const made = calls.map((call) => ({ name: call.function.name, arguments: tryParse(call.function.arguments) }));
  if (made.length) return isDeepStrictEqual(made, expect.calls) ? "right calls" : "wrong calls";
  if (exchange.upstream.length > 1) return "retried";
  if (exchange.status !== 200 || exchange.events.some(({ error }) => error)) return "error";
  // Thinking may have moved to the reasoning, and an end token may be gone.
  const answer = (text: string) => (text.split("</think>").at(-1) ?? "").replace(/<\|\w+\|>\s*$/, "").trim();
  return answer(content) === answer(message.content ?? "") ? "same text" : "other text";
}

function figuresOf(results: Result[], mode: string): Figure[] {
  const labels = (some: Result[]) => some.map(({ id, outcome }) => `${id}: ${outcome}`);
  const atMost = (name: string, limit: number, among: Result[], ...outcomes: Outcome[]): Figure => {
    const misses = labels(among.filter(({ outcome }) => outcomes.includes(outcome)));
    return { name: `${name}, ${mode}`, value: misses.length, of: among.length, atMost: limit, misses };
  };
  const atLeast = (name: string, share: number, kind: string, wanted: Outcome): Figure => {
    const among = results.filter(({ expect }) => expect.kind === kind);
    const misses = labels(among.filter(({ outcome }) => outcome !== wanted));
    const of = among.length;
    return { name: `${name}, ${mode}`, value: of - misses.length, of, atLeast: Math.ceil(share * of), misses };
  };
  const notProse = results.filter(({ expect }) => expect.kind !== "text");
  return [
    atMost("wrong calls delivered", 0, results, "wrong calls"),
    atMost("calls passed as text", CALLS_AS_TEXT_ALLOWED, notProse, "same text", "other text"),
    atLeast("clear calls delivered with no retry", 0.97, "calls", "right calls"),
    atLeast("prose untouched and not retried", 0.99, "text", "same text"),
  ];
}
