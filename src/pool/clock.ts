// The pool measures durations on a clock that never runs backwards, so a wall clock that steps back lengthens no wait.

import { DAY, SECOND } from "../shared/time.ts";
import type { Timers } from "../shared/timers.ts";

export interface ClockState {
  last: number;
  /** The sum of the wall clock's backward steps. */
  offset: number;
}

export interface Clock {
  now(): number;
  /** A time on this clock, in epoch milliseconds. */
  toWall(time: number): number;
  fromWall(epochMs: number): number;
}

export function createClock(state: ClockState, wall: () => number): Clock {
  return {
    now() {
      const reading = wall() + state.offset;
      if (reading < state.last) state.offset += state.last - reading;
      else state.last = reading;
      return state.last;
    },
    toWall: (time) => time - state.offset,
    fromWall: (epochMs) => epochMs + state.offset,
  };
}

/** Null for a time that is absent or never comes. */
export function isoTime(clock: Clock, time: number | undefined): string | null {
  return time === undefined || !Number.isFinite(time) ? null : new Date(clock.toWall(time)).toISOString();
}

export function secondsUntil(clock: Clock, time: number): number {
  return Math.max(1, Math.ceil((time - clock.now()) / SECOND));
}

export const REAL_TIMERS: Timers = {
  after(ms, run) {
    const timer = setTimeout(run, ms);
    return () => clearTimeout(timer);
  },
};

/** One movable timer. The function returned sets its time; Infinity stops it, which lets the object sleep. */
export function createAlarm(clock: Clock, timers: Timers, onTime: () => void): (time: number) => void {
  let setFor = Infinity;
  let cancel: (() => void) | undefined;
  const fire = () => {
    [setFor, cancel] = [Infinity, undefined];
    onTime();
  };
  return (time) => {
    if (time === setFor) return;
    cancel?.();
    setFor = time;
    // setTimeout takes a delay of more than 24 days for no delay. Firing early is harmless.
    cancel = time === Infinity ? undefined : timers.after(Math.min(DAY, Math.max(1, time - clock.now())), fire);
  };
}

/** What the promise gives, or undefined if it takes longer than `ms`. */
export function within<T>(timers: Timers, ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = timers.after(ms, () => resolve(undefined));
    promise.then(resolve, reject).finally(cancel);
  });
}
