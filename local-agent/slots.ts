export interface Job {
  start(): void;
  /** Called in place of `start` when the queue is closed. */
  turnAway(): void;
}

export interface Slots {
  /** Starts the job now or in its turn. Gives the function that ends it or leaves the queue; undefined when full. */
  enter(job: Job): (() => void) | undefined;
  turnAwayWaiting(): void;
}

/** A concurrency limit with a bounded first-come queue. A `limit` of 0 is no limit. */
export function createSlots(limit: number, queueSize: number): Slots {
  const running = new Set<Job>();
  const waiting = new Set<Job>();

  function start(job: Job) {
    waiting.delete(job);
    running.add(job);
    job.start();
  }

  return {
    enter(job) {
      if (limit === 0 || running.size < limit) start(job);
      else if (waiting.size < queueSize) waiting.add(job);
      else return undefined;
      return () => {
        waiting.delete(job);
        const [next] = waiting;
        if (running.delete(job) && next) start(next);
      };
    },
    turnAwayWaiting() {
      const jobs = [...waiting];
      waiting.clear();
      for (const job of jobs) job.turnAway();
    },
  };
}
