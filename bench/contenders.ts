// Everything that the benchmark compares, each in its own process on loopback.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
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

async function launch(
  name: string,
  args: (port: number) => string[],
  cwd: string,
  headers: Contender["headers"] = {},
  env = {},
) {
  const port = await freePort();
  const child = await serveFrom(args(port), port, cwd, env);
  return { name, origin: `http://127.0.0.1:${port}`, headers, child };
}

export function startUpstream(folder: string): Promise<Contender> {
  return launch("Direct", (port) => [packageFile("bench/upstream.ts"), String(port)], folder);
}

/** As `npm start` runs it: from a configuration file, or finding the upstream itself and putting the agent before it. */
export function startHearthgate(
  folder: string,
  upstream: Contender,
  withAgent: boolean,
  checkout?: string,
): Promise<Contender> {
  const cwd = mkdtempSync(join(folder, "gateway-"));
  const program = checkout ? resolve(checkout, "cli/main.ts") : packageFile("cli/main.ts");
  if (!withAgent) writeFileSync(join(cwd, "hearthgate.yaml"), JSON.stringify(configFor(upstream)));
  const flags = withAgent ? [] : ["--config", "hearthgate.yaml"];
  const args = (port: number) => [program, "start", "--port", String(port), ...flags];
  const env = { HEARTHGATE_DISCOVER: `other=${upstream.origin}/v1` };
  return launch(`${checkout ? "Other" : "Hearthgate"}${withAgent ? " with agent" : ""}`, args, cwd, OWNER_HEADERS, env);
}

export function startPeer(cwd: string, nodeArgs: string[] = []) {
  const folder = packageFile(".hearthgate/bench-peer");
  const program = join(folder, "node_modules/@portkey-ai/gateway/build/start-server.js");
  if (!existsSync(program)) {
    mkdirSync(folder, { recursive: true });
    const overrides = { "@hono/node-server": PEER["@hono/node-server"] };
    writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies: PEER, overrides }));
    execFileSync("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund"], { cwd: folder, stdio: "inherit" });
  }
  const preload = `data:text/javascript,${encodeURIComponent(BIND_TO_LOOPBACK)}`;
  const args = (port: number) => [...nodeArgs, "--import", preload, program, `--port=${port}`, "--headless"];
  return launch("Portkey", args, cwd, OWNER_HEADERS, { NODE_ENV: "production" });
}
