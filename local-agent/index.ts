import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { SECOND } from "../src/shared/time.ts";
import { Answer } from "./answer.ts";
import { createCatalog } from "./catalog.ts";
import { type AgentServices, handle } from "./handler.ts";
import { keepAwake } from "./keep-awake.ts";
import { hostSignal, type MemorySampler } from "./memory-signals.ts";
import { watchPressure } from "./pressure.ts";
import { Queue } from "./queue.ts";
import { secretCheck } from "./secret.ts";
import { ServerError } from "./server-error.ts";
import type { Environment, Log, ModelServer } from "./types.ts";

export const AGENT_DEFAULTS = {
  port: 8788,
  maxConcurrency: 8,
  maxQueue: 128,
  /** How long the headers wait for the model server's own status. */
  headerSeconds: 0.5,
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
  memorySignal?: MemorySampler;
  /** The memory that models live in. Defaults to this machine's. */
  memoryBytes?: number;
}

export interface Agent {
  /** The origin, without `/v1`. */
  url: string;
  /** The model servers that answer now. */
  servers(): ModelServer[];
  /** A server is starting, and cannot list its models yet. */
  isLoading(): boolean;
  /** Takes no more requests, and gives running generations `drainSeconds` to finish. */
  stop(): Promise<void>;
}

// Longer than cloudflared's 90 s, so that it never picks up a connection that the agent is closing.
const KEEP_ALIVE_MS = 120_000;

/** Starts the agent on loopback. It resolves once the model servers have been looked for. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  const { log, env = process.env } = options;
  const setting = (name: keyof typeof AGENT_DEFAULTS) => options[name] ?? AGENT_DEFAULTS[name];
  const newQueue = () => new Queue(setting("maxConcurrency"), setting("maxQueue"));
  const [queue, embeddings] = [newQueue(), newQueue()];
  const services: AgentServices = {
    authorized: secretCheck(options.secrets),
    catalog: createCatalog(options.upstreams, env, log, options.memoryBytes),
    generations: { queue, ownLimit: options.maxConcurrency === 0 ? Infinity : options.maxConcurrency },
    embeddings,
    awake: keepAwake(env, setting("awakeSeconds") * SECOND),
    timing: { headerMs: setting("headerSeconds") * SECOND, heartbeatMs: setting("heartbeatSeconds") * SECOND },
    stopping: false,
  };
  const pressure = watchPressure(options.memorySignal ?? hostSignal(env), log);
  const watch = () => Promise.all([services.catalog.refresh(), pressure.sample()]).then(() => queue.update());
  await watch();

  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    response.once("close", () => services.stopping && server.closeIdleConnections());
    const answer = new Answer(response, pressure.headers);
    handle(request, answer, services).catch((error: Error) => {
      if (error instanceof ServerError) return answer.fail(error);
      log(`A request failed: ${error.message}`);
      response.destroy();
    });
  });
  await once(server.listen(setting("port"), "127.0.0.1"), "listening");
  const watching = setInterval(watch, setting("watchSeconds") * SECOND);

  let stopped: Promise<void> | undefined;
  async function stop() {
    clearInterval(watching);
    services.stopping = true;
    for (const each of [queue, embeddings]) each.turnAwayWaiting();
    await drain(server, setting("drainSeconds") * SECOND);
    services.awake.stop();
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    servers: services.catalog.servers,
    isLoading: services.catalog.isLoading,
    stop: () => (stopped ??= stop()),
  };
}

async function drain(server: Server, limitMs: number): Promise<void> {
  const deadline = setTimeout(() => server.closeAllConnections(), limitMs);
  await once(server.close(), "close");
  clearTimeout(deadline);
}
