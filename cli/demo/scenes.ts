import type { Message, Tool } from "../../src/shared/chat.ts";
import { call, refuse, type ScriptedAnswer, say, stall } from "./model.ts";

export const TOOL: Tool = {
  type: "function",
  function: {
    name: "get_weather",
    parameters: { type: "object", properties: { city: { type: "string" } }, required: ["city"] },
  },
};

export const GOOD_CALL = { name: "get_weather", arguments: '{"city":"Oslo"}' };
export const good = call(GOOD_CALL.name, GOOD_CALL.arguments);

export const QUESTION: Message = { role: "user", content: "What is the weather in Oslo?" };

export interface Scene {
  fault: string;
  /** Each tier's answers in turn; the last repeats. A tier that is not listed answers well. */
  script: Partial<Record<string, ScriptedAnswer[]>>;
  /** What follows the question. */
  history?: Message[];
}

const MISSPELT = '{"city":"Olso"}';

const failedTurn = (id: string): Message[] => [
  {
    role: "assistant",
    tool_calls: [{ id, type: "function", function: { name: GOOD_CALL.name, arguments: MISSPELT } }],
  },
  { role: "tool", tool_call_id: id, content: "Error: no such city" },
];

export const SCENES: Scene[] = [
  { fault: "Broken JSON: {'city': 'Oslo',}", script: { small: [call("get_weather", "{'city': 'Oslo',}")] } },
  {
    fault: "A tool call written as text",
    script: { small: [say('<tool_call>{"name":"get_weather","arguments":{"city":"Oslo"}}</tool_call>')] },
  },
  { fault: "A required argument left out", script: { small: [call("get_weather", "{}"), good] } },
  { fault: "A call cut off halfway", script: { small: [call("get_weather", '{"city":"Os', "length"), good] } },
  { fault: "A tool that does not exist", script: { small: [call("browse_web", '{"query":"Oslo"}')] } },
  {
    fault: "The same failing call, again",
    script: { small: [call("get_weather", MISSPELT)] },
    history: ["call_1", "call_2", "call_3"].flatMap(failedTurn),
  },
  { fault: "Output that never ends", script: { small: [say("Let me check the weather in Oslo. ".repeat(400))] } },
  {
    fault: "A prompt too long for the model",
    script: {},
    history: [
      { role: "assistant", content: "Which day?" },
      { role: "user", content: "Here is my whole diary. ".repeat(2000) },
    ],
  },
  { fault: "A model that hangs", script: { small: [stall] } },
  { fault: "A model server that crashes", script: { small: [refuse(500)] } },
  { fault: "The Mac is asleep", script: { small: [refuse(530)], large: [refuse(530)] } },
];
