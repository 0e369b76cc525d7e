import { createRequire } from "node:module";
import type { Miniflare } from "miniflare";
import type { Config } from "../src/config/types.ts";
import { relayPort } from "./port-relay.ts";
import { COMPATIBILITY_DATE, COMPATIBILITY_FLAGS, CONFIG_MODULE, OBJECTS, WORKER_NAME } from "./worker.ts";

// `import` would first scan all 4 MB of it twice, for its format and for its exports.
const library: typeof import("miniflare") = createRequire(import.meta.url)("miniflare");

export interface RuntimeOptions {
  /** The Worker bundle's text. */
  bundle: string;
  config: Config;
  secrets: Record<string, string>;
  /** 0 takes any free port. */
  port: number;
  /** Where the objects keep their state; without it, a temporary folder. */
  dataDir?: string;
  onLog(line: string): void;
  /** Holds the port in this process, so that workerd learns of every client that leaves. See port-relay.ts. */
  relay?: boolean;
  /** Opens V8's inspector on a free loopback port, for the benchmarks. */
  inspect?: boolean;
  /** Lets the Worker import `workerd:unsafe`, for the tests. */
  unsafe?: boolean;
}

export interface Runtime {
  url: string;
  miniflare: Miniflare;
  stop(): Promise<void>;
}

/** Runs the Worker bundle and its Durable Objects on workerd, on loopback. */
export async function startRuntime({
  bundle,
  config,
  secrets,
  port,
  dataDir,
  onLog,
  relay,
  inspect,
  unsafe,
}: RuntimeOptions): Promise<Runtime> {
  const object = (exportName: string) => ({ type: "durable-object", worker: WORKER_NAME, exportName }) as const;
  const objects = Object.entries(OBJECTS).map(([binding, name]) => [binding, object(name)] as const);
  const sqlite = { type: "durable-object", storage: "sqlite" } as const;
  // HEARTHGATE_LOCAL tells the gateway that Cloudflare's allowances do not apply.
  const variables = { HEARTHGATE_LOCAL: "true", ...secrets };
  const texts = Object.entries(variables).map(([name, value]) => [name, { type: "text", value } as const] as const);
  const miniflare = new library.Miniflare({
    host: "127.0.0.1",
    port: 0,
    cf: false,
    // It would keep a list of running Workers in the home folder.
    enableDevRegistry: false,
    inspectorPort: inspect ? 0 : undefined,
    logRequests: false,
    telemetry: { enabled: false },
    resourcePersistencePath: dataDir,
    handleStructuredLogs: ({ message }) => onLog(message),
    workers: [
      {
        config: {
          name: WORKER_NAME,
          compatibilityDate: COMPATIBILITY_DATE,
          compatibilityFlags: unsafe ? [...COMPATIBILITY_FLAGS, "unsafe_module"] : COMPATIBILITY_FLAGS,
          manifest: {
            mainModule: "worker.js",
            modulesRoot: "/",
            modules: {
              "worker.js": { type: "esm", contents: bundle },
              [CONFIG_MODULE]: { type: "json", contents: JSON.stringify(config) },
            },
          },
          env: { ...Object.fromEntries(texts), ...Object.fromEntries(objects) },
          exports: Object.fromEntries(Object.values(OBJECTS).map((name) => [name, sqlite])),
        },
        dev: {
          // Clients use a direct socket: Miniflare's entry worker is a hop that production lacks.
          unsafeDirectSockets: [{ host: "127.0.0.1", port: relay ? 0 : port }],
          // The gateway has no use for it, and it is one more Worker to start.
          cacheAPI: false,
        },
      },
    ],
  });
  try {
    const { origin } = await miniflare.unsafeGetDirectURL(WORKER_NAME);
    if (!relay) return { url: origin, miniflare, stop: () => miniflare.dispose() };
    // Miniflare starts workerd again after a crash, so its port is asked for each connection.
    const front = await relayPort(port, async () => Number((await miniflare.unsafeGetDirectURL(WORKER_NAME)).port));
    return { url: `http://127.0.0.1:${front.port}`, miniflare, stop: () => miniflare.dispose().finally(front.stop) };
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
}
