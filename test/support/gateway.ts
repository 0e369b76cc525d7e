// The real Worker bundle on Miniflare, for the length of one test.
import { readFileSync } from "node:fs";
import OpenAI from "openai";
import { onTestFinished } from "vitest";
import { startRuntime } from "../../cli/runtime.ts";
import { startLink } from "../../local-agent/link/index.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { builtFile } from "./built.ts";
import { borrowRuntime } from "./lent-runtime.ts";

export const API_KEY = "test-owner-key";
export const ADMIN_KEY = "test-admin-key";
export const AGENT_SECRET = "test-agent-secret";

const BUNDLE = readFileSync(builtFile("dist/worker.js"), "utf8");

/**
 * `file` is the content of a hearthgate.yaml, as an object. Pass `dataDir` to start again on the same state, and
 * `addition` for code to append to the bundle. With HEARTHGATE_TEST_LINK=1, local providers are reached over the link.
 * A gateway with a `dataDir`, `addition`, `port` or `relay` gets a new workerd. Any other borrows one.
 */
export async function startGateway(
  file,
  { secrets = {}, dataDir, addition = "", port = 0, relay = false, onEnd = onTestFinished } = {},
) {
  const logs = [];
  const config = resolveConfig(file);
  const toLink = process.env.HEARTHGATE_TEST_LINK ? Object.values(config.providers).filter(canBeLinked) : [];
  for (const provider of toLink) provider.link = true;
  const start = dataDir || addition || port || relay ? startRuntime : borrowRuntime;
  const { giveBack, ...runtime } = await start({
    bundle: BUNDLE + addition,
    config,
    secrets: {
      HEARTHGATE_API_KEY: API_KEY,
      HEARTHGATE_ADMIN_KEY: ADMIN_KEY,
      HEARTHGATE_AGENT_SECRET: AGENT_SECRET,
      ...secrets,
    },
    port,
    relay,
    dataDir,
    onLog: (line) => logs.push(line),
  });
  let stopped: Promise<void>;
  const stop = () => (stopped ??= runtime.stop());
  onEnd(() => (stopped ??= (giveBack ?? runtime.stop)()));
  for (const { name, base_url } of toLink) {
    await linkTo(runtime, new URL(base_url).origin, {
      provider: name,
      onEnd,
      secrets: [secrets.HEARTHGATE_AGENT_SECRET ?? AGENT_SECRET],
    }).ready;
  }

  const send = (method, path, body, { key = API_KEY, headers = {}, signal } = {}) =>
    fetch(runtime.url + path, {
      method,
      signal,
      headers: { "content-type": "application/json", ...(key ? { authorization: `Bearer ${key}` } : {}), ...headers },
      body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
    });
  return {
    ...runtime,
    stop,
    logs,
    send,
    openai: new OpenAI({ baseURL: `${runtime.url}/v1`, apiKey: API_KEY, maxRetries: 0 }),
    /** A chat completion, read whole. `events` holds a stream's parsed `data:` lines, without [DONE]. */
    chat: async (body = {}, options = {}) =>
      read(await send("POST", "/v1/chat/completions", { model: "auto", messages: [user("Hello")], ...body }, options)),
    admin: async (method, path, body) => read(await send(method, path, body, { key: ADMIN_KEY })),
  };
}

const canBeLinked = ({ link, cloud, binding, access, keys, base_url }) =>
  !link && !cloud && !binding && !access && keys.length === 0 && /^http:\/\/127\.0\.0\.1:\d+\/v1$/.test(base_url);

/** The Mac's side of the link, for the length of one test. `agentUrl` is a local agent's or a scripted server's origin. */
export function linkTo(gateway, agentUrl, { onEnd = onTestFinished, ...options } = {}) {
  const logs = [];
  const log = (line) => logs.push(line);
  const link = startLink({ gateway: gateway.url, agentUrl, secrets: [AGENT_SECRET], log, ...options });
  onEnd(link.stop);
  return { ...link, logs };
}

export async function read(response) {
  const text = await response.text();
  const data = text.split("\n").filter((line) => line.startsWith("data: {"));
  return {
    status: response.status,
    headers: response.headers,
    /** One of the gateway's own headers, by its short name. */
    header: (name) => response.headers.get(`x-mlx-stack-${name}`),
    text,
    body: response.headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined,
    events: data.map((line) => JSON.parse(line.slice(6))),
  };
}

/** An `addition` that starts the gateway's clock at another time. */
export const clockAt = (time) => `
  { const [real, shift] = [Date.now, ${time - Date.now()}]; Date.now = () => real() + shift; }
`;

export const user = (content) => ({ role: "user", content });

/** Local tiers on one upstream, each with a model of the same name. `cloud` is a paid tier on the same upstream. */
export function tiersOn(upstream, names = Object.keys(upstream.script), rest = {}) {
  const provider = (cloud) => ({ type: "openai", base_url: upstream.url, cloud });
  return {
    providers: { home: provider(false), paid: provider(true) },
    tiers: Object.fromEntries(
      names.map((name) => [name, { provider: name === "cloud" ? "paid" : "home", model: name }]),
    ),
    ...rest,
  };
}
