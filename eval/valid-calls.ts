import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { asking, CHAT, delivered, toolCall } from "./chat.ts";
import { allOf, type Figure, readJsonLines, withGateway } from "./harness.ts";

export interface ValidCase {
  id: string;
  tools: object[];
  calls: { name: string; arguments: object }[];
}

export async function validCalls(dataDir: string): Promise<Figure[]> {
  const cases = await readJsonLines<ValidCase>(join(dataDir, "valid-calls.jsonl"));
  return withGateway({}, async ({ send }) => {
    const figures: Figure[] = [];
    for (const stream of [false, true]) {
      const misses: string[] = [];
      for (const { id, tools, calls } of cases) {
        const tool_calls = calls.map((call, index) => toolCall(call.name, call.arguments, `call_${index}`));
        const exchange = await send(CHAT, asking({ tools, stream }), [{ message: { tool_calls } }], "valid-calls");
        const intact = isDeepStrictEqual(delivered(exchange).calls, tool_calls);
        if (!intact || exchange.upstream.length !== 1)
          misses.push(`${id}: ${exchange.status} after ${exchange.upstream.length} calls`);
      }
      figures.push(
        allOf(`byte for byte with one upstream call, ${stream ? "streamed" : "whole"}`, cases.length, misses),
      );
    }
    return figures;
  });
}
