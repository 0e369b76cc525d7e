// The scripted model servers, which keep their own books.
import { createServer, type ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../support/loopback.ts";
import { brokenCall, callStep, loop, STATUS_FAULTS, STREAM_FAULTS, type Wire } from "./faults.ts";
import { type Dice, proseFor, type Task } from "./tasks.ts";

const FAULT_RATE = 0.3;
/** Of the faults, those in the call itself. */
const CALL_FAULT_SHARE = 0.6;
const USAGE = { prompt_tokens: 90, completion_tokens: 10 };
/** An instant cloud would answer a day's turns in the moment that it takes to notice that the Mac is back. */
const CLOUD_REPLY_MS = 1000;
const CLOUD_USD = 0.001;
const OTHER_FAULTS = [...Object.keys(STREAM_FAULTS), ...Object.keys(STATUS_FAULTS)];

export interface Billed {
  tokens: number;
  usd: number;
  /** When the reply ended; Infinity while it runs. */
  endedAt: number;
}

export async function startModels(tasks: Map<string, Task>, { roll, pick }: Dice) {
  const books = { billed: [] as Billed[], localReplies: 0, faults: new Map<string, number>(), open: 0, throttled: 0 };
  const weather = { storm: false };

  function faultFor(task: Task): string | undefined {
    const name = `${task.id} ${task.localCalls++}`;
    books.localReplies++;
    if (roll(`faulty ${name}`) >= FAULT_RATE) return undefined;
    const inCall = !task.prose && roll(`kind ${name}`) < CALL_FAULT_SHARE;
    const fault = !inCall ? pick(`other ${name}`, OTHER_FAULTS) : task.repeated ? "loop" : "broken call";
    books.faults.set(fault, (books.faults.get(fault) ?? 0) + 1);
    return fault;
  }

  /** Usage comes first, so that what a broken reply cost is known to both sides. */
  function begin(response: ServerResponse, cloud: boolean): Wire {
    const send = (event: object) => void response.write(`data: ${JSON.stringify(event)}\n\n`);
    const bill = {
      tokens: USAGE.prompt_tokens + USAGE.completion_tokens,
      usd: cloud ? CLOUD_USD : 0,
      endedAt: Infinity,
    };
    books.billed.push(bill);
    response.on("close", () => Object.assign(bill, { endedAt: Date.now() }));
    response.writeHead(200, { "content-type": "text/event-stream" });
    send({ choices: [], usage: { ...USAGE, cost: bill.usd } });
    return {
      response,
      delta: (delta) => send({ choices: [{ index: 0, delta }] }),
      finish(finish_reason) {
        send({ choices: [{ index: 0, delta: {}, finish_reason }] });
        response.end("data: [DONE]\n\n");
      },
      pause: () => sleep(50),
    };
  }

  async function answer(response: ServerResponse, task: Task, cloud: boolean, key = ""): Promise<void> {
    if (cloud && weather.storm && key.endsWith("1") && roll(`storm ${task.id}`) < 0.7) {
      books.throttled++;
      return void response.writeHead(429, { "retry-after": "0.05" }).end();
    }
    const fault = cloud || task.hangUp ? undefined : faultFor(task);
    const refusal = STATUS_FAULTS[fault ?? ""];
    if (refusal) return void response.writeHead(refusal[0]).end(JSON.stringify(refusal[1]));
    const wire = begin(response, cloud);
    if (task.hangUp) return task.hangUp();
    if (cloud) await sleep(CLOUD_REPLY_MS);
    if (fault) return (STREAM_FAULTS[fault] ?? (fault === "loop" ? loop : brokenCall))(wire, task);
    wire.delta(task.prose ? { content: proseFor(task.id) } : callStep(JSON.stringify({ id: task.id })));
    wire.finish(task.prose ? "stop" : "tool_calls");
  }

  const server = createServer(async (request, response) => {
    if (request.method === "GET") return response.end('{"data":[{"id":"small"},{"id":"large"}]}');
    books.open++;
    response.on("close", () => books.open--);
    const body = (await json(request).catch(() => undefined)) as { model: string; user: string } | undefined;
    const task = body && tasks.get(body.user);
    if (!task || response.destroyed) return response.destroy();
    return answer(response, task, body.model === "paid", request.headers.authorization);
  });
  server.keepAliveTimeout = 600_000;
  return { url: `${await listen(server.unref())}/v1`, books, weather };
}

export type Models = Awaited<ReturnType<typeof startModels>>;
