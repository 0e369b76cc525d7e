// One real gateway for many independent cases.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { basename } from "node:path";
import { withHelpers } from "../../operate/support.ts";
import { startGateway } from "../../support/gateway.ts";
import { say, startUpstream } from "../../support/upstream.ts";

export { eventually, storedText } from "../../operate/support.ts";
export { keys, repeat } from "./bench.ts";

export const SECRETS = { A: "sk-first-7f3a9c1e", B: "sk-second-52d8b6f0" };

export const atOnce = (count, act) => Promise.all(Array.from({ length: count }, (_, index) => act(index)));

/** A response's attempts in a few words each, such as `flaky/a failed`. */
export const story = ({ body }) =>
  (body.hearthgate ?? body.error).attempts.map(({ tier, key, outcome }) => `${tier}${key ? `/${key}` : ""} ${outcome}`);

export const byKey = (answers) => (response, call) =>
  answers[call.headers.authorization === `Bearer ${SECRETS.A}` ? "a" : "b"](response, call);

/** An answer that is held back until `release` is called. */
export function held(answer = say("Done")) {
  const { promise, resolve } = Promise.withResolvers();
  const hold = async (response, call) => {
    await promise;
    await answer(response, call);
  };
  return Object.assign(hold, { release: resolve });
}

/**
 * Each case is a provider, a tier and a model of one name: `answer` scripts the model, `target` adds to the tier, and
 * the rest are the provider's settings. The last tier, `cloud`, is paid and answers unless a case redefines it.
 */
export async function startRig(given, { reliability = {}, models, dataDir, file: extra } = {}) {
  const cases = { ...given, cloud: { answer: say("From the cloud"), cloud: true, ...given.cloud } };
  const each = (change) => Object.fromEntries(Object.entries(cases).map(([name, it]) => [name, change(it, name)]));
  const upstream = await startUpstream(
    each(({ answer }) => answer),
    { models },
  );
  const file = {
    providers: each(({ answer: _answer, target: _target, ...settings }) => ({ base_url: upstream.url, ...settings })),
    tiers: each(({ target }, name) => ({ provider: name, model: name, ...target })),
    reliability: {
      retry: { max_retries: 0 },
      ...reliability,
      circuit_breaker: { health_probe_seconds: 3600, ...reliability.circuit_breaker },
    },
    ...extra,
  };
  return connect(file, upstream, dataDir);
}

async function connect(file, upstream, dataDir, secrets = SECRETS) {
  const children = [];
  const noteChild = ({ process: child }) => children.push(child);
  subscribe("child_process", noteChild);
  const gateway = withHelpers(await startGateway(file, { secrets, dataDir }));
  unsubscribe("child_process", noteChild);

  // A client key that may use only the tiers of one case keeps its requests away from the other cases.
  const clients = new Map();
  const through = async (tiers, body, options) => {
    if (!clients.has(`${tiers}`)) clients.set(`${tiers}`, gateway.newKey({ tiers }));
    return gateway.chat({ model: tiers[0], ...body }, { key: (await clients.get(`${tiers}`)).key, ...options });
  };
  const status = () => gateway.get("/admin/status");
  const provider = async (name) => (await status()).providers.find((each) => each.name === name);
  return {
    ...gateway,
    upstream,
    status,
    provider,
    /** Asks a case's tier, with the cloud behind it. */
    ask: (name, body, options) => through([name, "cloud"], body, options),
    askAlone: (name, body, options) => through([name], body, options),
    calls: (name) => upstream.callsTo(name).length,
    target: async (name) => (await status()).tiers.find((tier) => tier.name === name).targets[0],
    keyStates: async (name) => (await provider(name)).keys.map(({ state }) => state),
    /** Ends the runtime with no chance to write, and starts another on the same folder. */
    async killAndRestart(changedSecrets) {
      const workerd = children.find(({ spawnfile }) => basename(spawnfile).startsWith("workerd"));
      const exited = once(workerd, "exit");
      workerd.kill("SIGKILL");
      await Promise.all([exited, gateway.stop()]);
      return connect(file, upstream, dataDir, changedSecrets);
    },
  };
}
