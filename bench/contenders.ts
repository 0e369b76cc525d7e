// Everything that the benchmark compares, each in its own process on loopback.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../cli/assets.ts";
import type { Contender } from "./drive.ts";
import { freePort, KEYS, serveFrom } from "./support/loopback.ts";

/** With a later @hono/node-server, the peer's streams fail. */
const PEER = { "@portkey-ai/gateway": "1.15.2", "@hono/node-server": "1.13.8" };

/** The peer has no flag for its address, and would listen on every interface. */
const BIND_TO_LOOPBACK = `
  import { Server } from "node:net";
  const { listen } = Server.prototype;
  Server.prototype.listen = function (port, ...rest) {
    return listen.call(this, port, "127.0.0.1", rest.find((argument) => typeof argument === "function"));
  };
`;

export const OWNER_HEADERS = { authorization: `Bearer ${KEYS.HEARTHGATE_API_KEY}` };

export const configFor = ({ origin }: Contender) => ({
  providers: { home: { type: "openai" as const, base_url: `${origin}/v1` } },
  tiers: { bench: { provider: "home", model: "bench" } },
});

async function launch(name: string, args: (port: number) => string[], cwd: string, headers = {}, env = {}) {
  const port = await freePort();
  await serveFrom(args(port), port, cwd, env);
  return { name, origin: `http://127.0.0.1:${port}`, headers } satisfies Contender;
}

export function startUpstream(folder: string): Promise<Contender> {
  return launch("Direct", (port) => [packageFile("bench/upstream.ts"), String(port)], folder);
}

/** As `npm start` runs it: from a configuration file, or finding the upstream itself and putting the agent before it. */
export function startHearthgate(folder: string, upstream: Contender, withAgent: boolean): Promise<Contender> {
  const cwd = join(folder, withAgent ? "with-agent" : "alone");
  mkdirSync(cwd);
  if (!withAgent) writeFileSync(join(cwd, "hearthgate.yaml"), JSON.stringify(configFor(upstream)));
  const flags = withAgent ? [] : ["--config", "hearthgate.yaml"];
  const args = (port: number) => [packageFile("cli/main.ts"), "start", "--port", String(port), ...flags];
  const env = { HEARTHGATE_DISCOVER: `other=${upstream.origin}/v1` };
  return launch(withAgent ? "With agent" : "Hearthgate", args, cwd, OWNER_HEADERS, env);
}

export function startPeer(upstream: Contender): Promise<Contender> {
  const folder = packageFile(".hearthgate/bench-peer");
  const program = join(folder, "node_modules/@portkey-ai/gateway/build/start-server.js");
  if (!existsSync(program)) {
    mkdirSync(folder, { recursive: true });
    const overrides = { "@hono/node-server": PEER["@hono/node-server"] };
    writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies: PEER, overrides }));
    execFileSync("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund"], { cwd: folder, stdio: "inherit" });
  }
  const preload = `data:text/javascript,${encodeURIComponent(BIND_TO_LOOPBACK)}`;
  const args = (port: number) => ["--import", preload, program, `--port=${port}`, "--headless"];
  const headers = {
    "x-portkey-provider": "openai",
    "x-portkey-custom-host": `${upstream.origin}/v1`,
    ...OWNER_HEADERS,
  };
  return launch("Portkey", args, folder, headers, { NODE_ENV: "production" });
}
