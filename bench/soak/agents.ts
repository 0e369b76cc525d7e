// Agents that hold conversations through the gateway, and check every reply against what was really meant.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Message, ToolCall } from "../../src/shared/chat.ts";
import { tryParse } from "../../src/shared/json.ts";
import { ask, type Heard } from "./client.ts";
import { type Dice, FAULT_CASES, proseFor, STEP, type Task } from "./tasks.ts";

const AGENTS = 50;
const TURNS_A_CONVERSATION = 12;
const HANG_UP_RATE = 0.01;
/** The model's first bytes, which carry its usage, reach the gateway within this. */
const HANG_UP_AFTER_MS = 1000;

export interface TurnRecord {
  ending: Heard["ending"] | "hung up";
  type?: string;
  tier?: string;
  /** A call or a text that no model meant, or a third equal call. */
  wrong: boolean;
  startedAt: number;
  endedAt: number;
}

export interface Crowd {
  origin: string;
  key: string;
  tasks: Map<string, Task>;
  dice: Dice;
}

/** `records` fills as the turns end. */
export function runAgents(crowd: Crowd, phase: string, turns: number) {
  const records: TurnRecord[] = [];
  let begun = 0;
  async function work(agent: number): Promise<void> {
    let messages: Message[] = [];
    for (let turn = 0; begun++ < Math.round(turns); turn++) {
      const id = `${phase}-${agent}-${turn}`;
      const session = `${phase}-${agent}-${Math.floor(turn / TURNS_A_CONVERSATION)}`;
      if (turn % TURNS_A_CONVERSATION === 0) messages = [{ role: "user", content: `Do the work of ${session}.` }];
      const headers = { "x-api-key": crowd.key, ...(agent % 2 === 0 && { "x-session-id": session }) };
      const record = await takeTurn(crowd, id, messages, headers, (turn + 1) % TURNS_A_CONVERSATION === 0);
      records.push(record);
      if (record.ending === "lost") await sleep(500);
    }
  }
  return { records, done: Promise.all(Array.from({ length: AGENTS }, (_, agent) => work(agent))) };
}

async function takeTurn(
  crowd: Crowd,
  id: string,
  messages: Message[],
  headers: Record<string, string>,
  prose: boolean,
) {
  const { roll, pick } = crowd.dice;
  const faultCase = pick(`case ${id}`, FAULT_CASES);
  const repeated = !prose && roll(`repeat ${id}`) < 0.1 ? repeatTwice(messages, id) : undefined;
  const task: Task = { id, prose, faultCase, repeated, localCalls: 0 };
  crowd.tasks.set(id, task);
  const offer = prose ? {} : { tools: [STEP, ...faultCase.tools], tool_choice: faultCase.tool_choice };
  const body = { user: id, messages, stream: roll(`stream ${id}`) < 0.6, max_tokens: 1000, ...offer };
  const startedAt = Date.now();
  const { heard, hangUp } = ask(crowd.origin, headers, body);
  if (roll(`hang up ${id}`) < HANG_UP_RATE) task.hangUp = () => void setTimeout(hangUp, HANG_UP_AFTER_MS);
  const reply = await heard;
  crowd.tasks.delete(id);
  const times = { startedAt, endedAt: Date.now() };
  if (reply.ending !== "answer")
    return { ...reply, ...times, ...(task.hangUp && { ending: "hung up" as const }), wrong: false };
  if (reply.calls.length > 0) messages.push(...exchange(reply.calls, `done: ${id}`));
  return { ending: reply.ending, tier: reply.tier, wrong: !isMeant(reply, task), ...times } satisfies TurnRecord;
}

/** Puts the conversation one call short of a loop. */
function repeatTwice(messages: Message[], id: string): string {
  const call = { name: "step", arguments: JSON.stringify({ id: `stuck ${id}` }) };
  for (const n of [1, 2])
    messages.push(...exchange([{ id: `${id}-${n}`, type: "function", function: call }], "locked"));
  return call.arguments;
}

function exchange(calls: ToolCall[], content: string): Message[] {
  const results = calls.map(({ id }) => ({ role: "tool", tool_call_id: id, content }));
  return [{ role: "assistant", content: null, tool_calls: calls }, ...results];
}

function isMeant({ content, calls }: Extract<Heard, { ending: "answer" }>, { id, prose, faultCase }: Task): boolean {
  if (prose) return content === proseFor(id) && calls.length === 0;
  const made = calls.map(({ function: call }) => ({ name: call.name, arguments: tryParse(call.arguments) }));
  const meant = [[{ name: "step", arguments: { id } }], faultCase.calls];
  return new Set(calls.map((call) => call.id)).size === calls.length && meant.some((it) => isDeepStrictEqual(it, made));
}
