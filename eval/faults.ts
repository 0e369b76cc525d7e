import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parseLossless, tryParse } from "../src/shared/json.ts";
import { asking, CHAT, delivered } from "./chat.ts";
import { type Answer, allOf, type Figure, type Harness, readJsonLines, withGateway } from "./harness.ts";

export interface FaultCase extends Answer {
  id: string;
  tools: object[];
  tool_choice?: unknown;
  expect: "repair" | "retry" | "untouched";
  calls: { name: string; arguments: object }[];
  must_contain?: string;
}

export function readFaults(dataDir: string): Promise<FaultCase[]> {
  // The upstream's message keeps its big integers. The expected calls are compared after rounding.
  const parse = (line: string) => ({ ...JSON.parse(line), message: (parseLossless(line) as FaultCase).message });
  return readJsonLines(join(dataDir, "tool-call-faults.jsonl"), parse);
}

/** What the gateway does with a fault that the model makes every time. */
async function playFault({ send }: Harness, fault: FaultCase, stream: boolean): Promise<FaultCase["expect"] | "wrong"> {
  const exchange = await send(CHAT, asking({ tools: fault.tools, tool_choice: fault.tool_choice, stream }), [fault]);
  const { content, calls } = delivered(exchange);
  if (exchange.upstream.length > 1 && !calls.length) return "retry";
  const made = calls.map((call) => ({ name: call.function.name, arguments: tryParse(call.function.arguments) }));
  const original = fault.message.content ?? "";
  const right =
    exchange.status === 200 &&
    exchange.upstream.length === 1 &&
    isDeepStrictEqual(made, fault.calls) &&
    new Set(calls.map(({ id }) => id).filter(Boolean)).size === calls.length &&
    JSON.stringify(calls).includes(fault.must_contain ?? "") &&
    (fault.expect === "repair" ? !/[<{[]/.test(content) : content === original);
  if (!right || fault.expect === "retry") return "wrong";
  // A stream's headers may have left before the repair was made.
  const repaired = exchange.headers.has("x-mlx-stack-repairs") || (stream && fault.expect === "repair");
  return repaired ? "repair" : "untouched";
}

export async function faults(dataDir: string): Promise<Figure[]> {
  const cases = await readFaults(dataDir);
  const results: { label: string; expect: string; got: string }[] = [];
  await withGateway({}, async (harness) => {
    for (const fault of cases)
      for (const stream of [false, true]) {
        const got = await playFault(harness, fault, stream);
        results.push({ label: `${fault.id}, ${stream ? "streamed" : "whole"}: ${got}`, expect: fault.expect, got });
      }
  });
  const figure = (name: string, kind: string) => {
    const expected = results.filter(({ expect }) => expect === kind);
    return allOf(
      `${name}, whole and streamed`,
      expected.length,
      expected.flatMap(({ got, label }) => (got === kind ? [] : label)),
    );
  };
  const wrong = results.flatMap(({ got, label }) => (got === "wrong" ? label : []));
  return [
    figure("repaired", "repair"),
    figure("retried", "retry"),
    figure("left alone", "untouched"),
    { name: "wrongly delivered", value: wrong.length, of: results.length, atMost: 0, misses: wrong },
  ];
}
