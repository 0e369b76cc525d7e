// The pool on a clock that the test moves, with storage and probes in memory.
import { resolveConfig } from "../../../src/config/resolve.ts";
import { createPool } from "../../../src/pool/index.ts";
import { OWNER } from "../../../src/shared/client.ts";

export { DAY, HOUR, MINUTE, SECOND } from "../../../src/shared/time.ts";

export const START = Date.UTC(2030, 0, 15, 12);
export const ENV = { A: "secret-a", B: "secret-b", C: "secret-c", HEARTHGATE_ADMIN_KEY: "admin" };
const MOVE_ON = [
  "timeout",
  "server_error",
  "rate_limited",
  "circuit_open",
  "context_overflow",
  "memory_pressure",
  "model_unavailable",
  "upstream_refused",
];

/** Keys by label, each with its settings. Key `a` reads the variable `A`. */
export const keys = (byLabel) =>
  Object.entries(byLabel).map(([label, settings]) => ({ label, key_env: label.toUpperCase(), ...settings }));

/** Tier `fast` on provider `home`, then tier `cloud` on provider `paid`. */
export const twoTiers = (home = {}, reliability = {}, target = {}) => ({
  providers: {
    home: { base_url: "http://127.0.0.1:1/v1", ...home },
    paid: { base_url: "http://127.0.0.1:2/v1", cloud: true },
  },
  tiers: { fast: { provider: "home", model: "small", ...target }, cloud: { provider: "paid", model: "big" } },
  reliability,
});

/** Tier `fast` on a Mac, then tier `cloud` on OpenRouter. */
export function macAndRouter({ home, fast, cloud, reliability } = {}) {
  const file = twoTiers({ type: "agent", ...home }, reliability, fast);
  Object.assign(file.providers.paid, { type: "openrouter", keys: keys({ a: {} }) });
  Object.assign(file.tiers.cloud, cloud);
  return file;
}

/** Has the providers list `small` and `big` with these details. */
export function listing(bench, small = {}, big = {}, ...others) {
  const models = { home: [{ id: "small", ...small }], paid: [{ id: "big", ...big }, ...others] };
  bench.list = bench.health = async (provider) => ({ status: "ok", models: models[provider] });
  return bench;
}

export const repeat = async (count, act) => {
  const results = [];
  for (let index = 0; index < count; index++) results.push(await act(index));
  return results;
};

const settled = () => new Promise((resolve) => setImmediate(resolve));

function memoryDocuments(disk) {
  const pending = new Set();
  return {
    open(name, initial) {
      const write = () => disk.set(name, structuredClone(doc.value));
      const doc = { value: structuredClone(disk.get(name)) ?? initial(), touch: () => pending.add(write) };
      return doc;
    },
    flush() {
      for (const write of pending) write();
      pending.clear();
    },
  };
}

export async function startPool(file, { env = ENV, random } = {}) {
  let [elapsed, stepped, requests] = [0, 0, 0];
  let lastResult = "ok";
  let documents = memoryDocuments(new Map());
  const bench = {
    pool: undefined,
    disk: new Map(),
    timers: new Set(),
    events: [],
    probes: [],
    lists: [],
    canaries: [],
    /** What a probe finds. */
    health: async (_provider, _secret) => ({ status: "down", reason: "no answer" }),
    /** What a provider lists. An agent's list is its probe. */
    list: async (provider) => (file.providers[provider].type === "agent" ? bench.health(provider) : { status: "ok" }),
    /** A model's answer to a canary. By default it fails as the last call did. */
    canary: async (_call) => ({ result: lastResult }),
    billedUsd: async (_generationId) => undefined,
    running: async (_session) => [],
    revoked: new Set(),

    /** Drops everything but what was stored. A kill also loses what was about to be. */
    async restart(changes = {}) {
      if (!changes.kill) documents.flush();
      documents = memoryDocuments(bench.disk);
      bench.timers.clear();
      bench.pool = await createPool({
        config: resolveConfig(changes.file ?? file),
        env: changes.env ?? env,
        documents,
        random,
        now: () => START + elapsed + stepped,
        emit: (event) => bench.events.push(event),
        checks: {
          probe(provider, secret) {
            bench.probes.push({ provider, secret, at: elapsed });
            return bench.health(provider, secret);
          },
          listModels(provider) {
            bench.lists.push(provider);
            return bench.list(provider);
          },
          canary(call) {
            bench.canaries.push(call);
            return bench.canary(call);
          },
          billedUsd: (_provider, _secret, generationId) => bench.billedUsd(generationId),
        },
        running: (session) => bench.running(session),
        keyRefusal: ({ keyHash }) =>
          bench.revoked.has(keyHash) ? { type: "authentication_error", message: "revoked" } : undefined,
        timers: {
          after(ms, run) {
            const timer = { at: elapsed + ms, run };
            bench.timers.add(timer);
            return () => bench.timers.delete(timer);
          },
        },
      });
    },
    async pass(ms) {
      const end = elapsed + ms;
      for (;;) {
        await settled();
        const [timer] = [...bench.timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        elapsed = timer?.at ?? end;
        if (!timer) return;
        bench.timers.delete(timer);
        timer.run();
      }
    },
    stepWallClock(ms) {
      stepped += ms;
    },
    admit: (request = {}) =>
      bench.pool.admit({
        requestId: `request-${++requests}`,
        client: OWNER,
        first: true,
        tiers: Object.keys(file.tiers),
        moveOn: MOVE_ON,
        promptTokens: 100,
        maxTokens: 100,
        choices: 1,
        complex: false,
        needsTools: false,
        avoid: { providers: [], targets: [], routes: [] },
        maxWaitMs: 0,
        ...request,
      }),
    /** An admission that may wait: `admission` is set once it is decided. */
    enqueue(request = {}) {
      const waiter = { admission: undefined };
      bench.admit({ maxWaitMs: Infinity, ...request }).then((admission) => Object.assign(waiter, { admission }));
      return waiter;
    },
    settle: ({ lease }, result = "ok", rest = {}) => {
      lastResult = result;
      bench.pool.settle({ leaseId: lease.id, result, tokens: 0, usd: 0, latencyMs: 10, ...rest });
      return settled();
    },
    /** One whole call. Returns its lease. */
    async call(result = "ok", rest = {}, request = {}) {
      const admission = await bench.admit(request);
      await bench.settle(admission, result, rest);
      return admission.lease;
    },
    /** The tier that would serve a request now. */
    nextTier: async (request) => (await bench.call("cancelled", {}, request)).tier,
    cloudBudget: () => bench.pool.status().budgets.cloud_usd_per_day,
    target: () => bench.pool.status().tiers[0].targets[0],
    provider: () => bench.pool.status().providers[0],
    key: (label) => bench.provider().keys.find((key) => key.label === label),
    told: (type, field = "state") => bench.events.filter((event) => event.type === type).map(({ data }) => data[field]),
  };
  await bench.restart();
  return bench;
}
