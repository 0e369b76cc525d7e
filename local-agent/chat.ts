// One chat request, from the queue to its last token.
import type { Progress } from "../src/shared/agent-protocol.ts";
import { SECOND } from "../src/shared/time.ts";
import type { Answer } from "./answer.ts";
import type { ServedModel } from "./catalog.ts";
import type { Queue, QueueJob } from "./queue.ts";
import { loadWaiter, runJob } from "./run-job.ts";
import { ServerError } from "./server-error.ts";
import type { DriverRequest } from "./servers/driver.ts";
import { withSample } from "./speed.ts";

/** Enough to step down from the largest context to the smallest. */
const MAX_RETRIES = 10;
/** A request that has waited this long may be sent to see whether its server has another slot. */
const TRIAL_AFTER_MS = 10 * SECOND;
/** A server that is still loading refuses a request sooner than this. */
const REFUSAL_MS = SECOND / 4;
/** About how long the gateway takes to send a correction. */
const RETRY_HOLD_MS = SECOND;

type Priority = Pick<QueueJob, "urgent" | "ageMs">;

export interface ChatQueue {
  queue: Queue;
  /** The owner's own limit on generations at once, which a server that does not tell its slots is given in full. */
  ownLimit?: number;
}

export function chat(served: ServedModel, request: DriverRequest, priority: Priority, answer: Answer, lane: ChatQueue) {
  const { server } = served;
  const { driver } = server;
  const inFlight = server.inFlight(request.model);
  const arrivedAt = Date.now();
  const job: QueueJob = {
    // A cloud model takes none of its server's memory.
    server: served.model.cloud ? inFlight : server,
    group: inFlight,
    ...priority,
    parallel: () => inFlight.parallel,
    slots() {
      const { most, mayHaveMore } = driver.slots(request.model);
      if (!mayHaveMore) return most;
      const trial = Date.now() - arrivedAt > TRIAL_AFTER_MS && inFlight.mayTryAnother;
      return Math.max(lane.ownLimit ?? most, inFlight.parallel + (trial ? 1 : 0));
    },
    contextShare: () => driver.contextShare?.(request) ?? 0,
    isReady: () => driver.isReady?.(request) ?? true,
    onWait: (position) => answer.queued(position),
  };

  return runJob(lane.queue, job, answer, async (again) => {
    const waitForLoad = loadWaiter(answer);
    for (let retries = 0, wasLoading = false; ; ) {
      const reporter = progressReporter(answer, lane.queue, wasLoading);
      const generation = inFlight.add(reporter.report);
      let error: unknown;
      try {
        const sample = await driver.chat({ request, answer, generation });
        if (sample) server.speeds.set(request.model, withSample(server.speeds.get(request.model) ?? {}, sample));
        return;
      } catch (thrown) {
        error = thrown;
      } finally {
        reporter.stop();
        inFlight.remove(generation);
      }
      if (!(error instanceof ServerError) || answer.over) throw error;
      if (error.failure === "bad_tool_call") lane.queue.holdForRetry(job, RETRY_HOLD_MS);
      if (generation.hasOutput) throw error;
      wasLoading = error.isLoading;
      if (wasLoading && (await waitForLoad())) continue;
      if (!error.retry || retries++ >= MAX_RETRIES) throw error;
      await again();
    }
  });
}

/** After a refusal for loading, the state stays `loading` until the next try has had time to be refused too. */
function progressReporter(answer: Answer, queue: Queue, wasLoading: boolean) {
  let latest: Progress | undefined;
  let holding = wasLoading ? setTimeout(release, REFUSAL_MS) : undefined;
  function release() {
    clearTimeout(holding);
    holding = undefined;
    if (latest) answer.report(latest);
  }
  return {
    stop: () => clearTimeout(holding),
    report(progress: Progress) {
      const loadEnded = latest?.state === "loading";
      if (holding && progress.state === "generating") release();
      latest = progress;
      if (!holding) answer.report(progress);
      if (loadEnded) queue.update();
    },
  };
}
