import type { Tool } from "../src/shared/chat.ts";
import { readFaults } from "./faults.ts";
import { type Answer, allOf, type Exchange, type Figure, withGateway } from "./harness.ts";
import { loadOpenApi, type OpenApiCheck } from "./openapi.ts";

interface Case {
  id: string;
  request: object;
  answer: Answer;
}

function calling(tool: { type: string; [field: string]: unknown }, name: string, args: object): Case {
  const call = { id: "call_1", type: "function", function: { name, arguments: JSON.stringify(args) } };
  return { id: `${tool.type} tool`, request: { tools: [tool] }, answer: { message: { tool_calls: [call] } } };
}

const SHAPES: Case[] = [
  { id: "text", request: { instructions: "Greet." }, answer: { message: { content: "Hello.", reasoning: "Hm." } } },
  { id: "cut text", request: {}, answer: { message: { content: "Hel" }, finish_reason: "length" } },
  { id: "broken text", request: {}, answer: { message: { content: "Hel" }, finish_reason: "error" } },
  { id: "refusal", request: {}, answer: { message: { refusal: "No." } } },
  { id: "bad request", request: { previous_response_id: "resp_1" }, answer: { message: {} } },
  {
    id: "structured output",
    request: { text: { format: { type: "json_schema", name: "answer", schema: { type: "object" } } } },
    answer: { message: { content: "{}" } },
  },
  calling({ type: "custom", name: "patch" }, "patch", { input: "*** Begin Patch" }),
  calling({ type: "namespace", name: "a", description: "A.", tools: [{ type: "function", name: "b" }] }, "a__b", {}),
  calling({ type: "local_shell" }, "local_shell", { command: ["ls"] }),
  calling({ type: "shell" }, "shell", { commands: ["ls"] }),
  calling({ type: "apply_patch" }, "apply_patch", { type: "create_file", path: "a.txt", diff: "+alpha" }),
  calling({ type: "tool_search", execution: "client", parameters: { type: "object" } }, "tool_search", { query: "a" }),
];

/** Every kind of fault and of output item, against `Response` and `ResponseStreamEvent`. */
export async function responses(dataDir: string): Promise<Figure[]> {
  const check = await loadOpenApi(dataDir);
  const faults = (await readFaults(dataDir)).map(({ id, tools, tool_choice, ...answer }) => ({
    id,
    request: { tools: (tools as Tool[]).map((tool) => ({ type: "function", ...tool.function })), tool_choice },
    answer,
  }));
  const cases = [...faults, ...SHAPES];
  return withGateway({}, async ({ send }) => {
    const misses: string[] = [];
    let events = 0;
    for (const { id, request, answer } of cases)
      for (const stream of [false, true]) {
        const exchange = await send("/v1/responses", { model: "auto", input: "Go.", ...request, stream }, [answer]);
        const problem = problemOf(exchange, stream, check);
        if (problem) misses.push(`${id}: ${problem}`);
        events += exchange.events.length;
      }
    return [
      allOf("responses, streams and errors that fit OpenAI's API description", cases.length * 2, misses),
      { name: "events in those streams", value: events, atLeast: cases.length },
    ];
  });
}

function problemOf({ status, text, events }: Exchange, stream: boolean, check: OpenApiCheck): string | undefined {
  if (status === 500) return "the gateway failed";
  if (status !== 200) return check("ErrorResponse", JSON.parse(text));
  if (!stream) return check("Response", JSON.parse(text));
  if (events.some((event, index) => event.sequence_number !== index)) return "the events are not numbered in order";
  if (!/^response\.(completed|incomplete|failed)$/.test(String(events.at(-1)?.type))) return "the stream has no end";
  const misfit = events.find((event) => check("ResponseStreamEvent", event));
  return misfit && `${misfit.type} does not fit ResponseStreamEvent`;
}
