// Every way in which a local reply goes wrong.
import type { ServerResponse } from "node:http";
import type { JsonObject } from "../../src/shared/json.ts";
import type { Task } from "./tasks.ts";

/** A reply whose headers and usage have been sent. */
export interface Wire {
  response: ServerResponse;
  delta(delta: JsonObject): void;
  finish(reason: string): void;
  /** Long enough for what was written to reach the gateway in a read of its own. */
  pause(): Promise<void>;
}

export const callStep = (args: string) => ({
  tool_calls: [
    { index: 0, id: `call_${crypto.randomUUID().slice(0, 8)}`, function: { name: "step", arguments: args } },
  ],
});

export function brokenCall({ delta, finish }: Wire, { faultCase: { message, finish_reason } }: Task): void {
  const { content, tool_calls, ...rest } = message;
  delta(rest);
  for (const piece of String(content ?? "").match(/.{1,9}/gsu) ?? []) delta({ content: piece });
  if (Array.isArray(tool_calls)) delta({ tool_calls: tool_calls.map((call, index) => ({ index, ...call })) });
  finish(finish_reason);
}

export function loop({ delta, finish }: Wire, { repeated = "" }: Task): void {
  delta(callStep(repeated));
  finish("tool_calls");
}

export const STREAM_FAULTS: Record<string, (wire: Wire, task: Task) => void | Promise<void>> = {
  stall() {},
  async "cut in text"({ delta, pause, response }) {
    delta({ content: "The work of" });
    await pause();
    response.destroy();
  },
  async "cut in a call"({ delta, pause, response }) {
    delta(callStep('{"id": "'));
    await pause();
    response.end();
  },
  "error in a 200"({ response }) {
    response.end('data: {"error":{"code":502,"message":"The model crashed."}}\n\n');
  },
  async "runaway text"({ delta, pause }) {
    for (let turn = 0; turn < 4; turn++) {
      delta({ content: "and then I will try again ".repeat(200) });
      await pause();
    }
  },
  "endless thinking"({ delta }) {
    for (let turn = 0; turn < 500; turn++) delta({ reasoning: `${crypto.randomUUID()} ${crypto.randomUUID()} ` });
  },
};

/** Refusals, which cost no tokens. */
export const STATUS_FAULTS: Record<string, [status: number, body: object]> = {
  "500": [500, { error: { message: "Internal error" } }],
  "busy server": [503, { error: { message: "server busy, please try again" } }],
  "context overflow": [400, { error: { type: "exceed_context_size_error", message: "Too long" } }],
};
