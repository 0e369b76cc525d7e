import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { Answer } from "./answer.ts";
import { createCatalog } from "./catalog.ts";
import { handle, type Services } from "./handler.ts";
import { keepAwake } from "./keep-awake.ts";
import { hostSignal, type MemorySignal } from "./memory-signals.ts";
import { watchPressure } from "./pressure.ts";
import { secretCheck } from "./secret.ts";
import { createSlots } from "./slots.ts";
import type { Environment, Log, ModelServer } from "./types.ts";

export type { Model, ModelServer, ServerKind } from "./types.ts";

export const AGENT_DEFAULTS = {
  port: 8788,
  maxConcurrency: 8,
  maxQueue: 128,
  heartbeatSeconds: 5,
  /** Between looks at the model servers and at memory. */
  watchSeconds: 5,
  drainSeconds: 60,
  /** How long the Mac stays awake after its last generation. */
  awakeSeconds: 120,
};

export interface AgentOptions extends Partial<typeof AGENT_DEFAULTS> {
  /** Every accepted secret: the current one, and the previous one during a rotation. At least one must be set. */
  secrets: (string | undefined)[];
  /** `URL` or `KIND=URL`. Giving any turns discovery off. */
  upstreams?: string[];
  log: Log;
  /** Holds HEARTHGATE_DISCOVER, the servers' own API keys and PATH. Defaults to the process's. */
  env?: Environment;
  memorySignal?: MemorySignal;
}

export interface Agent {
  /** The origin, without `/v1`. */
  url: string;
  /** The model servers that answer now. */
  servers(): ModelServer[];
  /** Takes no more requests, and gives running generations `drainSeconds` to finish. */
  stop(): Promise<void>;
}

// Longer than cloudflared's 90 s, so that it never picks up a connection that the agent is closing.
const KEEP_ALIVE_MS = 120_000;

/** Starts the agent on loopback. It resolves once the model servers have been looked for. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  const { log, env = process.env } = options;
  const setting = (name: keyof typeof AGENT_DEFAULTS) => options[name] ?? AGENT_DEFAULTS[name];
  const lane = (path: string) => [path, createSlots(setting("maxConcurrency"), setting("maxQueue"))] as const;
  const services: Services = {
    authorized: secretCheck(options.secrets),
    catalog: createCatalog(options.upstreams, env, log),
    lanes: new Map([lane("/v1/chat/completions"), lane("/v1/embeddings")]),
    awake: keepAwake(env, setting("awakeSeconds") * 1000),
    heartbeatMs: setting("heartbeatSeconds") * 1000,
    stopping: false,
  };
  const pressure = watchPressure(options.memorySignal ?? hostSignal(env), log);
  const watch = () => Promise.all([services.catalog.refresh(), pressure.sample()]);
  await watch();

  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    response.once("close", () => services.stopping && server.closeIdleConnections());
    handle(request, new Answer(response, pressure.headers), services).catch((error: Error) => {
      log(`A request failed: ${error.message}`);
      response.destroy();
    });
  });
  await once(server.listen(setting("port"), "127.0.0.1"), "listening");
  const watching = setInterval(watch, setting("watchSeconds") * 1000);

  let stopped: Promise<void> | undefined;
  async function stop() {
    clearInterval(watching);
    services.stopping = true;
    for (const slots of services.lanes.values()) slots.turnAwayWaiting();
    await drain(server, setting("drainSeconds") * 1000);
    services.awake.stop();
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    servers: services.catalog.servers,
    stop: () => (stopped ??= stop()),
  };
}

async function drain(server: Server, limitMs: number): Promise<void> {
  const deadline = setTimeout(() => server.closeAllConnections(), limitMs);
  await once(server.close(), "close");
  clearTimeout(deadline);
}
