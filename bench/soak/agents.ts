// Agents that hold conversations through the gateway, and check every reply against what was really meant.
import type { Message, ToolCall } from "../../src/shared/chat.ts";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { type Answer, ask, type Failure, SILENCE_MS } from "../support/client.ts";
import type { Dice } from "../support/dice.ts";
import { areMeant, FAULT_CASES } from "../support/recorded-faults.ts";
import { marker } from "../support/script.ts";
import type { Clock } from "../time/clock.ts";
import { rightReply, STEP, type Task } from "./tasks.ts";

const AGENTS = 50;
/** An agent's tools run for up to this long between turns. Together the agents then ask for about all that the Mac can do. */
const LONGEST_PAUSE_SECONDS = 60;
const TURNS_A_CONVERSATION = 12;
const HANG_UP_RATE = 0.01;
const LOOP_RATE = 0.1;
const STREAM_SHARE = 0.6;
/** The timeout that `hearthgate launch` gives an agent. The SDKs state theirs in a header. */
const CLIENT_TIMEOUT_MS = 30 * MINUTE;

export interface TurnRecord {
  ending: "answer" | Failure["ending"] | "hung up";
  type?: string;
  tier?: string;
  /** Why the turn left the last tier before the one that answered. */
  reason?: string;
  /** A call or a text that no model meant, a third equal call, or a reply that came twice: what arrived. */
  wrong?: string;
  startedAt: number;
  endedAt: number;
  longSilence: boolean;
}

export interface Crowd {
  origin: string;
  key: string;
  tasks: Map<string, Task>;
  dice: Dice;
  clock: Clock;
}

/** `records` fills as the turns end. */
export function runAgents(crowd: Crowd, phase: string, turns: number, mayHangUp: boolean) {
  const records: TurnRecord[] = [];
  let begun = 0;
  async function work(agent: number): Promise<void> {
    let messages: Message[] = [];
    for (let turn = 0; begun++ < Math.round(turns); turn++) {
      const id = `${phase}-${agent}-${turn}`;
      await crowd.clock.sleep(crowd.dice.roll(`pause ${id}`) * LONGEST_PAUSE_SECONDS * SECOND);
      const session = `${phase}-${agent}-${Math.floor(turn / TURNS_A_CONVERSATION)}`;
      if (turn % TURNS_A_CONVERSATION === 0) messages = [{ role: "user", content: `Do the work of ${session}.` }];
      const headers = {
        "x-api-key": crowd.key,
        "x-stainless-timeout": String(CLIENT_TIMEOUT_MS / SECOND),
        ...(agent % 2 === 0 && { "x-session-id": session }),
      };
      const prose = (turn + 1) % TURNS_A_CONVERSATION === 0;
      const task: Task = {
        id,
        prose,
        faultCase: crowd.dice.pick(`case ${id}`, FAULT_CASES),
        localCalls: 0,
        faults: [],
      };
      records.push(await takeTurn(crowd, task, messages, headers, mayHangUp));
    }
  }
  return { records, done: Promise.all(Array.from({ length: AGENTS }, (_, agent) => work(agent))) };
}

async function takeTurn(
  crowd: Crowd,
  task: Task,
  messages: Message[],
  headers: Record<string, string>,
  mayHangUp: boolean,
): Promise<TurnRecord> {
  const { clock, dice } = crowd;
  const { id, prose, faultCase } = task;
  for (const last of messages.slice(-1)) last.content += marker(id);
  if (!prose && dice.roll(`repeat ${id}`) < LOOP_RATE) task.repeated = repeatTwice(messages, id);
  crowd.tasks.set(id, task);
  const offer = prose ? {} : { tools: [STEP, ...faultCase.tools], tool_choice: faultCase.tool_choice };
  const body = { messages, stream: dice.roll(`stream ${id}`) < STREAM_SHARE, ...offer };
  const startedAt = clock.now();
  // A whole reply comes in silence. Its client waits, and the report counts those that Node's fetch would not have.
  const { result, hangUp } = ask(crowd.origin, headers, body, clock, body.stream ? SILENCE_MS : CLIENT_TIMEOUT_MS);
  if (mayHangUp && dice.roll(`hang up ${id}`) < HANG_UP_RATE) task.hangUp = () => void clock.after(SECOND, hangUp);
  const reply = await result;
  crowd.tasks.delete(id);
  const times = { startedAt, endedAt: clock.now(), longSilence: !body.stream && clock.now() - startedAt > SILENCE_MS };
  if (reply.ending !== "answer") return { ending: task.hangUp ? "hung up" : reply.ending, type: reply.type, ...times };
  if (reply.calls.length > 0) messages.push(...exchange(reply.calls, `done: ${id}`));
  const arrived = JSON.stringify([reply.content, ...reply.calls.map((call) => call.function)]).slice(0, 200);
  const wrong = isMeant(reply, task) ? undefined : `${id}, after ${task.faults.join(", ")}: ${arrived}`;
  const { tier, attempts } = reply.info ?? {};
  return { ending: "answer", tier, reason: attempts?.at(-2)?.reason, wrong, ...times };
}

/** Puts the conversation one call short of a loop. */
function repeatTwice(messages: Message[], id: string) {
  const repeated = { id: `stuck ${id}` };
  const call = { name: "step", arguments: JSON.stringify(repeated) };
  for (const n of [1, 2])
    messages.push(...exchange([{ id: `${id}-${n}`, type: "function", function: call }], "locked"));
  return repeated;
}

function exchange(calls: ToolCall[], content: string): Message[] {
  const results = calls.map(({ id }) => ({ role: "tool", tool_call_id: id, content }));
  return [{ role: "assistant", content: null, tool_calls: calls }, ...results];
}

function isMeant({ content, calls, finishes }: Answer, task: Task): boolean {
  const right = rightReply(task);
  if (finishes > 1) return false;
  return task.prose
    ? content === right.content && calls.length === 0
    : areMeant(calls, [right.calls, task.faultCase.calls]);
}
