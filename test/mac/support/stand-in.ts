// Puts programs of our own on a PATH. Each one records its arguments and refuses those that the real one would.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../support/scratch.ts";

const PROGRAM = fileURLToPath(new URL("./stand-in-programs.js", import.meta.url));

/** `state` is the world that the programs see and change: see stand-in-programs.js. */
export function standIns(names, state = {}) {
  const dir = scratchFolder();
  const [bin, stateFile, callsFile] = ["bin", "state.json", "calls.jsonl"].map((name) => join(dir, name));
  mkdirSync(bin);
  for (const name of names) {
    const script = `#!/bin/sh\nexec '${process.execPath}' '${PROGRAM}' '${dir}' ${name} "$@"\n`;
    writeFileSync(join(bin, name), script, { mode: 0o755 });
  }
  writeFileSync(stateFile, JSON.stringify(state));
  const current = () => JSON.parse(readFileSync(stateFile, "utf8"));
  return {
    bin,
    state: current,
    set: (changes) => writeFileSync(stateFile, JSON.stringify({ ...current(), ...changes })),
    /** Every command line so far. */
    calls: () => (existsSync(callsFile) ? readFileSync(callsFile, "utf8").trimEnd().split("\n").map(JSON.parse) : []),
  };
}
