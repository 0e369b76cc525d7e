// Puts programs of our own on a PATH. Each one records its arguments and refuses those that the real one would.
// A program is a small script that asks the test's process for its answer, which costs far less than starting Node.
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../../support/scratch.ts";
import { runProgram } from "./stand-in-programs.ts";

const VARIABLES = ["HOME", "CLOUDFLARE_ACCOUNT_ID", "WRANGLER_OUTPUT_FILE_PATH"];

/** Each line of the answer is a descriptor and its text, and the last is `exit` and the code. */
const script = (name, portFile) => `#!/bin/bash --norc
until read -r port < '${portFile}'; do ((SECONDS < 30)) || exit 70; done 2>/dev/null
exec 3<>/dev/tcp/127.0.0.1/$port
printf '%s\\t' "${name} $*" ${VARIABLES.map((variable) => `"$${variable}"`).join(" ")} $'\\n' >&3
while IFS= read -r line <&3; do
  case $line in exit*) $line ;; *) printf '%s\\n' "\${line:2}" >&"\${line:0:1}" ;; esac
done
exit 70
`;

/** `initial` is the world that the programs see and change: see stand-in-programs.ts. */
export function standIns(names, initial = {}) {
  const dir = scratchFolder();
  const [bin, portFile] = [join(dir, "bin"), join(dir, "port")];
  mkdirSync(bin);
  for (const name of names) writeFileSync(join(bin, name), script(name, portFile), { mode: 0o755 });
  const [state, calls, live] = [structuredClone(initial), [], {}];

  const server = createServer((socket) => {
    const lines = createInterface({ input: socket }).on("error", () => {});
    lines.once("line", async (request) => {
      const [line, ...values] = request.split("\t");
      calls.push(line);
      // It runs until it is ended.
      if (/^caffeinate -i -w \d+$/.test(line)) return socket.on("close", () => calls.push("caffeinate ended"));
      const env = Object.fromEntries(VARIABLES.map((name, index) => [name, values[index] || undefined]));
      const { code, stdout, stderr } = await runProgram(line, { state, env, live });
      const on = (descriptor, text) => (text ? `${String(text).replace(/^/gm, `${descriptor} `)}\n` : "");
      socket.end(`${on(1, stdout)}${on(2, stderr)}exit ${code}\n`);
    });
  });
  server.listen(0, "127.0.0.1", () => writeFileSync(portFile, `${server.address().port}\n`));
  onTestFinished(() => void server.close());
  return {
    bin,
    /** Functions that make a command really act: see live.ts. */
    live,
    state: () => structuredClone(state),
    set: (changes) => Object.assign(state, changes),
    /** Every command line so far. */
    calls: () => [...calls],
  };
}
