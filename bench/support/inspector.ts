// The gateway's isolate, through V8's inspector.
import { once } from "node:events";
import type { Profiler } from "node:inspector";
import type { Runtime } from "../../cli/runtime.ts";
import { WORKER_NAME } from "../../cli/worker.ts";

export interface Inspector {
  /** Bytes in use after a full collection: the heap, and the buffers outside it. */
  memory(): Promise<number>;
  profile(work: () => Promise<unknown>): Promise<Profiler.Profile>;
  close(): void;
}

export async function inspect({ miniflare }: Runtime): Promise<Inspector> {
  const { host } = await miniflare.getInspectorURL();
  const socket = new WebSocket(`ws://${host}/core:user:${WORKER_NAME}`);
  await once(socket, "open");
  const waiting = new Map<number, (result: never) => void>();
  socket.addEventListener("message", ({ data }) => {
    const { id, result } = JSON.parse(data);
    waiting.get(id)?.(result as never);
  });
  const send = <T>(method: string, params = {}) =>
    new Promise<T>((resolve) => {
      waiting.set(waiting.size, resolve);
      socket.send(JSON.stringify({ id: waiting.size - 1, method, params }));
    });
  return {
    async memory() {
      // A snapshot is the one command that makes workerd collect at once.
      await send("HeapProfiler.takeHeapSnapshot");
      const usage = await send<{ usedSize: number; backingStorageSize?: number }>("Runtime.getHeapUsage");
      return usage.usedSize + (usage.backingStorageSize ?? 0);
    },
    async profile(work) {
      await send("Profiler.enable");
      await send("Profiler.setSamplingInterval", { interval: 100 });
      await send("Profiler.start");
      await work();
      return (await send<{ profile: Profiler.Profile }>("Profiler.stop")).profile;
    },
    close: () => socket.close(),
  };
}
