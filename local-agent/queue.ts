/** For each slot of its server, how many later requests may go before one that needs a load. */
const OVERTAKES_PER_SLOT = 3;

export interface QueueJob {
  /** Jobs with the same `server` compete for its memory. */
  server: unknown;
  /** Jobs with the same `group` share slots. */
  group: unknown;
  urgent?: boolean;
  /** How long ago its client's request began, for a retry. It takes its place in the queue by that time. */
  ageMs?: number;
  /** How many jobs of its group may be at the server at once. */
  slots(): number;
  /** How many of those the server is known to run at once. */
  parallel(): number;
  /** The part that it takes of a context that its group shares. */
  contextShare?(): number;
  /** Its model is loaded as it needs it. A job that is not ready runs alone on its server until it is. */
  isReady(): boolean;
  /** Called while it waits. Position 1 is next on its server. */
  onWait(position: number): void;
}

interface Waiting {
  job: QueueJob;
  since: number;
  overtaken: number;
  settle(started: boolean): void;
}

/** The one queue of the Mac. First come, first served, except that a few jobs for a loaded model may go first. */
export class Queue {
  readonly #limit: number;
  readonly #size: number;
  readonly #running = new Set<QueueJob>();
  readonly #held = new Set<QueueJob>();
  #waiting: Waiting[] = [];

  /** At most `limit` jobs run, where 0 is no limit, and at most `size` wait. */
  constructor(limit: number, size: number) {
    this.#limit = limit || Infinity;
    this.#size = size;
  }

  get counts() {
    return { running: this.#running.size, waiting: this.#waiting.length, limit: this.#limit };
  }

  /** Resolves with true in the job's turn, or with false if it left or was turned away. Undefined when full. */
  enter(job: QueueJob): Promise<boolean> | undefined {
    if (this.#waiting.length === 0 && this.#running.size < this.#limit && this.#hasRoom(job)) {
      this.#running.add(job);
      return Promise.resolve(true);
    }
    const since = performance.now() - (job.ageMs ?? 0);
    const place = this.#waiting.findLastIndex((entry) => entry.since <= since) + 1;
    const turn = new Promise<boolean>((settle) => this.#waiting.splice(place, 0, { job, since, overtaken: 0, settle }));
    for (const held of job.ageMs ? this.#held : []) if (held.group === job.group) this.#release(held);
    this.#startJobs();
    const full = this.#waiting.length > this.#size && !this.#running.has(job) && !job.urgent;
    if (full) this.#waiting = this.#waiting.filter((entry) => entry.job !== job);
    this.#tellPositions();
    return full ? undefined : turn;
  }

  /** Keeps a running job's slot for its retry, for at most `ms`, so that no other prompt replaces the cached one. */
  holdForRetry(job: QueueJob, ms: number): void {
    if (this.#waiting.length === 0 || !this.#running.delete(job)) return;
    const held = { ...job };
    this.#running.add(held);
    this.#held.add(held);
    setTimeout(() => this.#release(held) && this.update(), ms).unref();
  }

  /** Gives up a running job's slot, and waits for another before the rest. */
  reenter(job: QueueJob): Promise<boolean> {
    this.#running.delete(job);
    const first = { job, since: -Infinity, overtaken: Infinity };
    const turn = new Promise<boolean>((settle) => this.#waiting.unshift({ ...first, settle }));
    this.update();
    return turn;
  }

  leave(job: QueueJob): void {
    const index = this.#waiting.findIndex((entry) => entry.job === job);
    if (index >= 0) this.#waiting.splice(index, 1)[0]?.settle(false);
    if (this.#running.delete(job) || index >= 0) this.update();
  }

  /** To be called when a job may have become ready, or its server's slots have changed. */
  update(): void {
    if (this.#waiting.length === 0) return;
    this.#startJobs();
    this.#tellPositions();
  }

  turnAwayWaiting(): void {
    for (const { settle } of this.#waiting.splice(0)) settle(false);
  }

  #release(held: QueueJob): boolean {
    return this.#held.delete(held) && this.#running.delete(held);
  }

  #startJobs(): void {
    // A job that is next but has no room blocks its group, or its whole server if it needs a load, so it cannot starve.
    const closed = { groups: new Set<unknown>(), servers: new Set<unknown>() };
    for (const entry of this.#inOrder()) {
      const { job } = entry;
      if (this.#running.size >= this.#limit) return;
      if (closed.servers.has(job.server) || closed.groups.has(job.group)) continue;
      if (this.#hasRoom(job)) this.#start(entry);
      else if (job.isReady()) closed.groups.add(job.group);
      else closed.servers.add(job.server);
    }
  }

  #inOrder(): Waiting[] {
    const rank = ({ job, overtaken }: Waiting) =>
      job.urgent ? 0 : job.isReady() || overtaken >= OVERTAKES_PER_SLOT * job.parallel() ? 1 : 2;
    const ranked = Map.groupBy(this.#waiting, rank);
    return ([0, 1, 2] as const).flatMap((place) => ranked.get(place) ?? []);
  }

  #hasRoom(job: QueueJob): boolean {
    const beside = [...this.#running].filter(({ server }) => server === job.server);
    if (beside.length === 0) return true;
    if (!job.isReady() || !beside.every((other) => other.isReady())) return false;
    const group = [job, ...beside.filter(({ group }) => group === job.group)];
    if (group.length === 1) return true;
    return group.length <= job.slots() && group.reduce((sum, each) => sum + (each.contextShare?.() ?? 0), 0) <= 1;
  }

  #start(entry: Waiting): void {
    const index = this.#waiting.indexOf(entry);
    for (const earlier of this.#waiting.slice(0, index)) {
      if (earlier.job.server === entry.job.server) earlier.overtaken++;
    }
    this.#waiting.splice(index, 1);
    this.#running.add(entry.job);
    entry.settle(true);
  }

  #tellPositions(): void {
    if (this.#waiting.length === 0) return;
    for (const line of Map.groupBy(this.#inOrder(), ({ job }) => job.server).values()) {
      for (const [index, { job }] of line.entries()) job.onWait(index + 1);
    }
  }
}
