// The stand-ins for the Mac's two servers and the cloud, and the script that they follow.
import { type Generation, type Reply, type Script, STAND_INS } from "../../test/stand-ins/index.ts";
import { type Bill, startCloud } from "../support/cloud.ts";
import type { Dice } from "../support/dice.ts";
import { turnShown, underGrammar } from "../support/script.ts";
import type { Clock } from "../time/clock.ts";
import { CALL_FAULTS, OTHER_FAULTS } from "./faults.ts";
import { rightReply, type Task } from "./tasks.ts";

export const FAULT_RATE = 0.3;
/** Of the faults, those in the call itself. */
const CALL_FAULT_SHARE = 0.6;
const UNPARSABLE_SHARE = 0.1;
const THROTTLED_SHARE = 0.7;

export type Usage = Omit<Bill, "id">;

export async function startModels(clock: Clock, tasks: Map<string, Task>, { roll, pick }: Dice) {
  const counts = { localReplies: 0, faults: new Map<string, number>(), throttled: 0 };
  const conditions = { faultRate: FAULT_RATE, throttling: false };
  const forTasks = new WeakSet<Reply>();

  function replyTo(task: Task, underAGrammar: boolean): Reply {
    if (task.hangUp) {
      task.hangUp();
      return { fault: "hang" };
    }
    const draw = `${task.id} ${task.localCalls++}`;
    if (conditions.faultRate > 0) counts.localReplies++;
    if (roll(`faulty ${draw}`) >= conditions.faultRate) return rightReply(task);
    const kind = task.prose ? 1 : roll(`kind ${draw}`);
    const inCall = task.repeated ? "loop" : kind < UNPARSABLE_SHARE ? "unparsable call" : "broken call";
    if (kind < CALL_FAULT_SHARE && underAGrammar && inCall !== "loop") return rightReply(task);
    const [name, fault] =
      kind < CALL_FAULT_SHARE ? [inCall, CALL_FAULTS[inCall]] : pick(`other ${draw}`, Object.entries(OTHER_FAULTS));
    counts.faults.set(name, (counts.faults.get(name) ?? 0) + 1);
    task.faults.push(name === "broken call" ? task.faultCase.id : name);
    return fault(task);
  }

  const script: Script = (shown) => {
    const task = turnShown(tasks, shown.messages);
    if (!task) return "OK";
    const reply = replyTo(task, shown.grammar !== undefined);
    const written = reply.fault ? reply : underGrammar(shown, reply);
    forTasks.add(written);
    return written;
  };

  const servers = [
    await STAND_INS["llama.cpp"]({
      models: [{ id: "small", sizeGb: 3, promptSpeed: 1500, outputSpeed: 100, thinking: true }],
      clock,
      script,
    }),
    await STAND_INS.ollama({ models: [{ id: "large", thinking: true }], clock, script }),
  ];
  const cloud = await startCloud(clock, (messages, _bill, key) => {
    const task = turnShown(tasks, messages);
    if (!task) return { content: "OK" };
    if (conditions.throttling && key.endsWith("1") && roll(`throttle ${task.id}`) < THROTTLED_SHARE) {
      counts.throttled++;
      return { refusal: { status: 429, message: "Rate limit exceeded" } };
    }
    task.hangUp?.();
    return rightReply(task);
  });

  const usageOf = ({ promptTokens, outputTokens, ending, endedAt }: Generation): Usage => ({
    tokens: promptTokens + outputTokens,
    usd: 0,
    endedAt,
    reported: ending === "completed",
  });
  return {
    urls: servers.map(({ url }) => url),
    cloudUrl: cloud.url,
    counts,
    conditions,
    open: () => servers.reduce((sum, { books }) => sum + books.open, 0),
    /** Of the agents' turns, so without health checks. */
    usageSince: (time: number): Usage[] =>
      [
        ...servers.flatMap(({ books }) => books.generations.filter(({ reply }) => forTasks.has(reply)).map(usageOf)),
        ...cloud.bills,
      ].filter(({ endedAt }) => endedAt > time),
  };
}

export type Models = Awaited<ReturnType<typeof startModels>>;
