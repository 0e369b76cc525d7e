import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { packageFile } from "../../cli/assets.ts";
import { BUILT_CLI, NODE_COMPILE_CACHE } from "../support/built.ts";

export const PATIENT = { timeout: 45_000 };

/** Runs a program with none of this machine's secrets, and with discovery pointed nowhere. */
export function run(command, args, { cwd, env = {} }) {
  const child = spawn(command, args, {
    cwd,
    detached: true,
    env: { PATH: process.env.PATH, HOME: cwd, HEARTHGATE_DISCOVER: "", NODE_COMPILE_CACHE, ...env },
  });
  const running = { child, output: "", exited: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (running.output += text));
  onTestFinished(async () => {
    try {
      process.kill(-child.pid, "SIGINT");
    } catch {
      // The whole group has ended.
    }
    await running.exited;
  });
  return running;
}

export const hearthgate = (args, options) => run(process.execPath, [BUILT_CLI, ...args], options);

/** As `hearthgate`, but from the source. */
export const fromCheckout = (args, options) =>
  run(process.execPath, [packageFile("bin/hearthgate.js"), ...args], options);

/** Waits for `start` to print its banner, and reads it. */
export async function started(running) {
  await expect.poll(() => running.output, PATIENT).toContain("curl ");
  const [url, key] = [/URL +(\S+)/, /Key +(\S+)/].map((line) => line.exec(running.output)[1]);
  const send = (path, body, bearer = key) =>
    fetch(new URL(path, url), {
      method: body ? "POST" : "GET",
      headers: { authorization: `Bearer ${bearer}` },
      body: JSON.stringify(body),
    });
  const chat = (model = "auto") => send("/v1/chat/completions", { model, messages: [{ role: "user", content: "Hi" }] });
  return Object.assign(running, { url, key, send, chat });
}

/** The commands of the living processes in a process group. */
export function groupOf(leader) {
  const rows = execFileSync("ps", ["-A", "-o", "pgid=,stat=,comm="], { encoding: "utf8" }).trim().split("\n");
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter(([group, state]) => Number(group) === leader && !state.startsWith("Z"))
    .map((row) => row.slice(2).join(" "));
}
