// Reasons are stored and sent in headers, so they name a tool at most. Corrections go only to the model, and may quote.
import { clip } from "../../shared/clip.ts";
import type { Rejection } from "../types.ts";
import type { FunctionCall } from "./calls.ts";

const QUOTED = 200;
const WAY_OUT = "Take a different approach, or tell the user what is blocking you.";

export function repeatedCallRejection(call: FunctionCall, times: number): Rejection {
  const name = nameOf(call);
  return {
    reason: `The model repeated a call to ${name} that it had made ${timesInWords(times)} without progress.`,
    correction: `You are in a loop: you have called ${name} with ${excerpt(call.arguments)} ${timesInWords(times)}, and the result did not change. Do not repeat this call. ${WAY_OUT}`,
  };
}

export function failingTool(call: FunctionCall, times: number): Rejection {
  const name = nameOf(call);
  return {
    reason: `The model called ${name} again after it gave the same error ${timesInWords(times)} running.`,
    correction: `You are in a loop: ${name} has given the same error ${timesInWords(times)} running, whatever the arguments. Stop using ${name}. ${WAY_OUT}`,
  };
}

export function repeatedText(text: string, times: number): Rejection {
  return {
    reason: `The model gave nearly the same reply ${timesInWords(times)} without progress.`,
    correction: `You are in a loop: you have given this reply ${timesInWords(times)}, and nothing changed: "${excerpt(text)}". Do not repeat it. ${WAY_OUT}`,
  };
}

const nameOf = ({ name }: FunctionCall) => name.slice(0, 64).replace(/[^\w.:-]/g, "_");

const timesInWords = (times: number) => (times === 1 ? "once" : `${times} times`);

const excerpt = (text: string) => clip(text, QUOTED);
