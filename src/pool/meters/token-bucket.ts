import { SECOND } from "../../shared/time.ts";

/** Counts the tokens that are missing, so a new bucket is full whatever its size. */
export interface Bucket {
  taken: number;
  at: number;
}

export interface Rate {
  /** 0 means no limit. */
  rate_limit_rps: number;
  /** 0 or absent means one second's worth. */
  rate_limit_burst?: number;
}

const ROUNDING = 1e-9;

export const newBucket = (): Bucket => ({ taken: 0, at: 0 });

/** When the bucket next holds a whole token: `now` if it already does. */
export function tokenFreeAt(bucket: Bucket, rate: Rate, now: number): number {
  if (!rate.rate_limit_rps) return now;
  const size = Math.max(1, rate.rate_limit_burst || rate.rate_limit_rps);
  const short = missing(bucket, rate, now) + 1 - size - ROUNDING;
  return short > 0 ? now + Math.ceil((short * SECOND) / rate.rate_limit_rps) : now;
}

export function takeToken(bucket: Bucket, rate: Rate, now: number): void {
  if (!rate.rate_limit_rps) return;
  bucket.taken = missing(bucket, rate, now) + 1;
  bucket.at = now;
}

function missing(bucket: Bucket, rate: Rate, now: number): number {
  return Math.max(0, bucket.taken - ((now - bucket.at) * rate.rate_limit_rps) / SECOND);
}
