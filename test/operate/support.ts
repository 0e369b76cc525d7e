import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, vi } from "vitest";
import { startGateway, tiersOn } from "../support/gateway.ts";
import { say, startUpstream } from "../support/upstream.ts";

export const HOSTILE = "\"><img src=x onerror=alert(1)>\\\n\u001b]0;owned\u0007\u009b2J\u202e%s'; DROP TABLE cache;--";

/** Whatever a terminal would obey, apart from the end of a line. */
export const CONTROL = /(?!\n)[\p{Cc}\p{Bidi_Control}]/u;

export const READ_FILE = {
  type: "function",
  function: {
    name: "read_file",
    parameters: { type: "object", properties: { path: { type: "string" } }, required: ["path"] },
  },
};

/** A cloud tier with no price causes a warning event. */
export const PRICE = { input: 3, output: 15 };

export const NO_RETRIES = { retry: { max_retries: 0 }, tool_validation: { max_retries: 0 } };

const WAIT = { timeout: 30_000, interval: 25 };
export const eventually = (read) => expect.poll(read, WAIT);

/** Every byte under `dir`, as text. NULs are dropped, so that two-byte strings can be searched too. */
export function storedText(dir) {
  return readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), "latin1").replaceAll("\0", ""))
    .join("\n");
}

/** A gateway with one tier for each model of `script`. */
export async function operated(script = { fast: say("Hi") }, rest = {}, options = {}) {
  const upstream = await startUpstream(script, { onEnd: options.onEnd });
  const file = tiersOn(upstream, undefined, rest);
  if (file.tiers.cloud) file.tiers.cloud.usd_per_million = PRICE;
  return { ...withHelpers(await startGateway(file, options)), upstream, file };
}

/** One gateway for all the tests of a file. `start` gets the `onEnd` option, and its result fills the object returned. */
export function shared(start) {
  const [gateway, stops] = [{}, []];
  beforeAll(async () => void Object.assign(gateway, await start({ onEnd: (stop) => stops.push(stop) })));
  afterAll(() => Promise.all(stops.map((stop) => stop())));
  return gateway;
}

export function withHelpers(gateway) {
  const get = async (path) => (await gateway.admin("GET", path)).body;
  return {
    ...gateway,
    get,
    newKey: async (terms = {}) => (await gateway.admin("POST", "/admin/keys", { name: "agent", ...terms })).body,
    events: async (query = "") => (await get(`/admin/events?${query}`)).events,
    /** A request is reported after its response. */
    reported: (count) => vi.waitFor(async () => expect((await get("/admin/stats")).totals.requests).toBe(count), WAIT),
    /** Drops the Ledger's memory, as the platform does when it is idle. */
    evict: () => gateway.miniflare.unsafeEvictDurableObject("hearthgate", "Ledger", { name: "ledger" }),
  };
}
