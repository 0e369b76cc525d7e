// Puts a Node program, or the Worker's bundle, on a simulated clock. This code is never deployed.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { WebSocket } from "ws";
import type { Clock, Follower } from "./clock.ts";

const CLOCK_PATH = "/simulated-clock";

/** Replaces the clock and the timers, which then move only with `advance(time)`. */
const replaceTime = (start: number) => `
  let now = ${start};
  const timers = new Set();
  const real = { now: Date.now, setTimeout: setTimeout.bind(globalThis), clearTimeout: clearTimeout.bind(globalThis) };

  class Timer {
    constructor(callback, ms, { repeats, keepsAwake = true } = {}) {
      Object.assign(this, { callback, ms, repeats, keepsAwake });
      this.refresh();
    }
    refresh() {
      this.clear();
      this.due = now + this.ms;
      // On workerd, a promise brings the callback back to the request or the object that set the timer.
      const round = new Promise((ring) => { this.ring = ring; });
      this.round = round;
      round.then(() => {
        if (this.round !== round) return;
        if (this.repeats) this.refresh();
        else this.clear();
        this.callback();
      });
      // A real timer keeps that request or object alive, as the replaced one would.
      if (this.keepsAwake) this.alive = real.setTimeout(() => {}, 1e9);
      timers.add(this);
      return this;
    }
    clear() {
      timers.delete(this);
      if (this.alive) real.clearTimeout(this.alive);
      this.round = this.alive = undefined;
    }
    unref() {
      this.alive?.unref();
      return this;
    }
    ref() {
      return this;
    }
  }

  function advance(time) {
    now = time;
    for (const timer of [...timers].filter(({ due }) => due <= now).sort((a, b) => a.due - b.due)) {
      timers.delete(timer);
      timer.ring();
    }
  }

  globalThis.setTimeout = (callback, ms, ...args) =>
    ms >= 1 ? new Timer(() => callback(...args), ms) : real.setTimeout(callback, 0, ...args);
  globalThis.setInterval = (callback, ms, ...args) => new Timer(() => callback(...args), ms, { repeats: true });
  globalThis.clearTimeout = globalThis.clearInterval = (timer) =>
    timer instanceof Timer ? timer.clear() : timer && real.clearTimeout(timer);
  AbortSignal.timeout = (ms) => {
    const timeout = new AbortController();
    new Timer(() => timeout.abort(new DOMException("Timed out", "TimeoutError")), ms, { keepsAwake: false });
    return timeout.signal;
  };
  const sleep = (ms, value, { signal } = {}) => new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => { clearTimeout(timer); reject(signal.reason); };
    const timer = setTimeout(() => { signal?.removeEventListener("abort", abort); resolve(value); }, ms);
    signal?.addEventListener("abort", abort, { once: true });
  });
  Date.now = () => now;
  globalThis.Date = new Proxy(Date, {
    construct: (target, args, made) => Reflect.construct(target, args.length > 0 ? args : [now], made),
  });
  performance.now = () => now - ${start};
`;

/** Node's arguments for a program that `leadProcess` will lead. It also sees the simulated Mac's memory. */
export function nodeOnClock(clock: Clock, memoryGb = 32): string[] {
  const code = `
    import { syncBuiltinESMExports } from "node:module";
    import os from "node:os";
    import timerPromises from "node:timers/promises";
    ${replaceTime(clock.now())}
    timerPromises.setTimeout = sleep;
    os.totalmem = () => ${memoryGb * 2 ** 30};
    syncBuiltinESMExports();
    process.on("message", (time) => {
      advance(time);
      setImmediate(() => process.send(time, () => {}));
    });
    process.on("disconnect", () => process.exit());
  `;
  return ["--import", `data:text/javascript,${encodeURIComponent(code)}`];
}

export interface LedProcess {
  freeze(frozen: boolean): void;
  kill(): Promise<void>;
}

export function leadProcess(clock: Clock, child: ChildProcess): LedProcess {
  const follower = clock.follower((time) => child.send(time, () => {}));
  const exited = once(child.on("message", follower.answered), "exit").then(follower.leave);
  return {
    freeze(frozen) {
      child.kill(frozen ? "SIGSTOP" : "SIGCONT");
      follower.pause(frozen);
    },
    kill() {
      child.kill("SIGKILL");
      return exited;
    },
  };
}

/** The bundle for a gateway that `leadWorker` will lead. workerd still evicts an object after 10 real idle seconds. */
export const workerOnClock = (clock: Clock, bundle: string) => `
const simulatedTime = (() => {
  ${replaceTime(clock.now())}
  scheduler.wait = (ms, options) => sleep(ms, undefined, options);

  // These classes have no global names, so they are reached through the first object that is made.
  let replaced = false;
  function replaceAlarms(storage) {
    const { setAlarm } = storage;
    const alarms = new WeakMap();
    storage.deleteAlarm = async function () {
      alarms.get(this)?.clear();
      alarms.delete(this);
    };
    storage.getAlarm = async function () {
      return alarms.get(this)?.due ?? null;
    };
    storage.setAlarm = async function (time) {
      const ring = () => { alarms.delete(this); setAlarm.call(this, real.now()); };
      alarms.get(this)?.clear();
      alarms.set(this, new Timer(ring, Number(time) - now, { keepsAwake: false }));
    };
  }

  // workerd stamps an automatic answer to a ping with the real time, so the recent steps are kept to look it up.
  let steps = [];
  function replacePingTimes(state) {
    const { getWebSocketAutoResponseTimestamp } = state;
    state.getWebSocketAutoResponseTimestamp = function (socket) {
      const stamp = getWebSocketAutoResponseTimestamp.call(this, socket);
      return stamp && new Date(steps.findLast(([at]) => at <= stamp)?.[1] ?? 0);
    };
  }

  return {
    forObject: (Base) => class extends Base {
      constructor(ctx, env) {
        if (!replaced) {
          replaceAlarms(Object.getPrototypeOf(ctx.storage));
          replacePingTimes(Object.getPrototypeOf(ctx));
        }
        replaced = true;
        super(ctx, env);
      }
    },
    forWorker: (fetch) => (request, ...rest) => {
      if (!request.url.endsWith("${CLOCK_PATH}")) return fetch(request, ...rest);
      const [client, server] = Object.values(new WebSocketPair());
      server.accept();
      server.addEventListener("message", ({ data }) => {
        advance(Number(data));
        if (steps.push([real.now(), now]) > 4000) steps = steps.slice(2000);
        server.send(data);
      });
      return new Response(null, { status: 101, webSocket: client });
    },
  };
})();
${bundle}
Session = simulatedTime.forObject(Session);
Ledger = simulatedTime.forObject(Ledger);
index_default.fetch = simulatedTime.forWorker(index_default.fetch);
`;

export async function leadWorker(clock: Clock, origin: string): Promise<Follower> {
  const socket = new WebSocket(origin.replace("http", "ws") + CLOCK_PATH);
  await once(socket, "open");
  const follower = clock.follower((time) => socket.send(String(time)));
  socket.on("message", (data) => follower.answered(Number(data)));
  socket.on("error", () => {}).on("close", follower.leave);
  return follower;
}
