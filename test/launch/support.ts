import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hearthgate } from "../start/support.ts";
import { scratchFolder } from "../support/scratch.ts";
import { json, startUpstream } from "../support/upstream.ts";

export const KEY = "hg_client_key";

/** Notes how it was called. Given `wait` it stays until a signal, and otherwise copies its input to its output. */
const STAND_IN = `#!${process.execPath}
const args = process.argv.slice(2);
require("node:fs").writeFileSync("called.json", JSON.stringify({ args, env: process.env }));
if (args.includes("wait")) {
  process.on("SIGINT", () => process.exit(42));
  setTimeout(() => {}, 60000);
  console.log("waiting");
} else {
  process.stdin.pipe(process.stdout);
  process.exitCode = 7;
}
`;

/** A gateway's model list, which is all that `launch` asks for. */
export function listing(...data) {
  const models = (response, { headers }) =>
    (headers.authorization === `Bearer ${KEY}` ? json({ data }) : json({}, 401))(response);
  return startUpstream({}, { models });
}

/** Runs `launch` in a folder that is also the home, with stand-ins for two of the agents on the PATH. */
export function launch(args, { env = {}, files = {} } = {}) {
  const cwd = scratchFolder({ "bin/claude": STAND_IN, "bin/pi": STAND_IN, ...files });
  for (const name of ["claude", "pi"]) chmodSync(join(cwd, "bin", name), 0o755);
  const running = hearthgate(["launch", ...args], {
    cwd,
    env: { PATH: join(cwd, "bin"), HEARTHGATE_API_KEY: KEY, ...env },
  });
  return Object.assign(running, { called: () => JSON.parse(readFileSync(join(cwd, "called.json"), "utf8")) });
}
