import type { Answer } from "./answer.ts";
import type { ServedModel } from "./catalog.ts";
import type { Queue, QueueJob } from "./queue.ts";
import { loadWaiter, runJob } from "./run-job.ts";
import { passedHeaders, readWhole } from "./server-client.ts";
import { ServerError } from "./server-error.ts";

/** Embeddings have a queue of their own, so that they never wait behind a generation. */
export function embed({ server }: ServedModel, body: Buffer, answer: Answer, queue: Queue): Promise<void> {
  const job: QueueJob = {
    server,
    group: server,
    slots: () => Infinity,
    parallel: () => 1,
    isReady: () => true,
    onWait: (position) => answer.queued(position),
  };
  return runJob(queue, job, answer, async () => {
    const waitForLoad = loadWaiter(answer);
    for (;;) {
      try {
        answer.report({ state: "reading" });
        const reply = await server.client.post(`${server.client.base}/embeddings`, body, answer.signal);
        return answer.send(await readWhole(reply), passedHeaders(reply));
      } catch (error) {
        if (!(error instanceof ServerError && error.isLoading && (await waitForLoad()))) throw error;
      }
    }
  });
}
