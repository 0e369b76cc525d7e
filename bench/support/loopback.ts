import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export const KEYS = {
  HEARTHGATE_API_KEY: "bench-owner-key",
  HEARTHGATE_ADMIN_KEY: "bench-admin-key",
  HEARTHGATE_AGENT_SECRET: "bench-agent-secret",
};

export async function listen(server: Server, port = 0): Promise<string> {
  await once(server.listen(port, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const { port } = new URL(await listen(server));
  await once(server.close(), "close");
  return Number(port);
}

const children: ChildProcess[] = [];
process.once("exit", () => {
  for (const child of children) if (child.kill()) child.kill("SIGCONT");
});

/** Runs a Node program until it is killed or this process ends, and waits until it answers on `port`. */
export async function serveFrom(args: string[], port: number, cwd: string, env = {}): Promise<ChildProcess> {
  const options = { cwd, env: { PATH: process.env.PATH, ...KEYS, ...env } };
  const child = spawn(process.execPath, args, { ...options, stdio: ["ignore", "ignore", "inherit", "ipc"] });
  children.push(child);
  for (const deadline = Date.now() + 60_000; child.exitCode === null && Date.now() < deadline; await sleep(20)) {
    if (await fetch(`http://127.0.0.1:${port}/healthz`).then(Boolean, () => false)) return child;
  }
  throw new Error(`${args.join(" ")} did not start.`);
}

export async function admin<T>(origin: string, path: string, body?: object): Promise<T> {
  const headers = { authorization: `Bearer ${KEYS.HEARTHGATE_ADMIN_KEY}` };
  const response = await fetch(origin + path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${path} answered ${response.status}.`);
  return (await response.json()) as T;
}
