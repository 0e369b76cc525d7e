import type { Pool, PoolDeps } from "./pool.ts";

export type { BreakerMode, NewKey, Pool, PoolDeps, SharedBudget, Timers } from "./pool.ts";

export async function createPool(_deps: PoolDeps): Promise<Pool> {
  throw new Error("The pool is not built yet.");
}
