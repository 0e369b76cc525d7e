import { setTimeout as sleep } from "node:timers/promises";
import { LONGEST_LOAD_MS } from "../src/shared/agent-protocol.ts";
import { SECOND } from "../src/shared/time.ts";
import type { Answer } from "./answer.ts";
import type { Queue, QueueJob } from "./queue.ts";
import { REFUSALS } from "./refusals.ts";

const LOAD_POLL_MS = SECOND / 2;

/** Runs `work` in the job's turn. `work` may call `again` to give up its slot and wait for another. */
export async function runJob(
  queue: Queue,
  job: QueueJob,
  answer: Answer,
  work: (again: () => Promise<void>) => Promise<void>,
): Promise<void> {
  const waitFor = async (turn: Promise<boolean> | undefined) => {
    if (!turn) throw REFUSALS.busy;
    if (!(await turn) || answer.over) throw REFUSALS.stopping;
  };
  const leave = () => queue.leave(job);
  answer.response.once("close", leave);
  try {
    await waitFor(answer.over ? Promise.resolve(false) : queue.enter(job));
    await work(() => waitFor(queue.reenter(job)));
  } finally {
    leave();
  }
}

/** Makes the pause between two tries at a server that is loading. It gives false once the load has taken too long. */
export function loadWaiter(answer: Answer): () => Promise<boolean> {
  let deadline: number | undefined;
  return async () => {
    deadline ??= Date.now() + LONGEST_LOAD_MS;
    answer.report({ state: "loading" });
    await sleep(LOAD_POLL_MS);
    return !answer.over && Date.now() < deadline;
  };
}
