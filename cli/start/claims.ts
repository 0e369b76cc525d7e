// What a gateway needs to itself: its port and its data folder.
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError, errorCode } from "../cli-error.ts";
import { readTextFile } from "../text-file.ts";

const OWNER_FILE = "running.json";

export function portTaken(port: number): CliError {
  return new CliError(`Port ${port} is already in use. Stop what is using it, or choose another with --port.`);
}

export async function requireFreePort(port: number): Promise<void> {
  const refusal = await bindRefusal(port);
  if (refusal === "EADDRINUSE") throw portTaken(port);
  if (refusal) throw new CliError(`Cannot listen on port ${port} (${refusal}). Choose another with --port.`);
}

/** Two gateways on one folder would each spend the same budget, and overwrite each other's totals. */
export async function requireFreeData(dir: string): Promise<void> {
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new CliError(`Cannot keep state in ${dir} (${errorCode(error)}). Choose another folder with --data.`);
  }
  const owner = tryParse(readTextFile(join(dir, OWNER_FILE))?.text ?? "");
  // A killed gateway leaves its file behind, and its process id may since have gone to another program.
  if (isObject(owner) && isAlive(Number(owner.pid)) && (await bindRefusal(Number(owner.port)))) {
    throw new CliError(`The gateway on port ${owner.port} is using ${dir}. Stop it, or choose another with --data.`);
  }
}

export function claimData(dir: string, port: number): void {
  const path = join(dir, OWNER_FILE);
  writeFileSync(path, JSON.stringify({ pid: process.pid, port }));
  process.once("exit", () => rmSync(path, { force: true }));
}

async function bindRefusal(port: number): Promise<string | undefined> {
  const server = createServer();
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
    server.close();
    return undefined;
  } catch (error) {
    return errorCode(error);
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
