// Every way in which a local reply goes wrong.
import type { Reply } from "../../test/stand-ins/index.ts";
import { faultyReply } from "../support/recorded-faults.ts";
import { unparsable } from "../support/script.ts";
import { rightReply, type Task } from "./tasks.ts";

type Fault = (task: Task) => Reply;

export const CALL_FAULTS = {
  "broken call": ({ faultCase }) => faultyReply(faultCase),
  "unparsable call": (task) => unparsable(rightReply(task)),
  loop: ({ repeated = {} }) => ({ calls: [{ name: "step", arguments: repeated }] }),
} satisfies Record<string, Fault>;

const refusal = (status: number, message: string) => () => ({ refusal: { status, message } });

export const OTHER_FAULTS: Record<string, Fault> = {
  stall: () => ({ fault: "hang" }),
  "cut in text": () => ({ content: "The work of", fault: "drop" }),
  "cut in a call": () => ({ calls: [{ name: "step", arguments: '{"id": "' }], fault: "drop" }),
  crash: () => ({ reasoning: "First,", fault: "crash" }),
  "runaway text": () => ({ content: "and then I will try again ".repeat(800) }),
  "endless thinking": () => ({ reasoning: Array.from({ length: 1000 }, () => crypto.randomUUID()).join(" ") }),
  "500": refusal(500, "Internal error"),
  "busy server": refusal(503, "server busy, please try again"),
  "context overflow": refusal(400, "the request exceeds the available context size"),
};
