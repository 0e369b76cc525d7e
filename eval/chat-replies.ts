import { asking, CHAT } from "./chat.ts";
import { readFaults } from "./faults.ts";
import { type Answer, allOf, type Exchange, type Figure, withGateway } from "./harness.ts";
import { loadOpenApi } from "./openapi.ts";

/** Every kind of fault, played until the tier gives up, makes replies of every shape: repaired, untouched and errors. */
export async function chatReplies(dataDir: string): Promise<Figure[]> {
  const check = await loadOpenApi(dataDir);
  const cases: { id: string; request: object; answer: Answer }[] = [
    ...(await readFaults(dataDir)).map(({ id, tools, tool_choice, ...answer }) => ({
      id,
      request: { tools, tool_choice },
      answer,
    })),
    { id: "text", request: {}, answer: { message: { content: "Hello.", reasoning: "A greeting." } } },
    { id: "cut text", request: {}, answer: { message: { content: "Hel" }, finish_reason: "length" } },
    { id: "refusal", request: {}, answer: { message: { refusal: "No." } } },
    { id: "bad request", request: { messages: 5 }, answer: { message: {} } },
  ];
  const problem = ({ status, text, events }: Exchange, stream: boolean) => {
    if (status !== 200) return check("ErrorResponse", JSON.parse(text));
    if (!stream) return check("CreateChatCompletionResponse", JSON.parse(text));
    const problems = events.map((event) =>
      check(event.error ? "ErrorResponse" : "CreateChatCompletionStreamResponse", event),
    );
    return events.length ? problems.find(Boolean) : "the stream has no events";
  };
  return withGateway({}, async ({ send }) => {
    const misses: string[] = [];
    const modes = [{ stream: false }, { stream: true }, { stream: true, stream_options: { include_usage: true } }];
    for (const { id, request, answer } of cases)
      for (const mode of modes) {
        const found = problem(await send(CHAT, asking({ ...request, ...mode }), [answer]), mode.stream);
        if (found) misses.push(`${id}: ${found}`);
      }
    return [
      allOf("replies, streams and errors that fit OpenAI's API description", cases.length * modes.length, misses),
    ];
  });
}
