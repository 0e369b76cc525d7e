// Starting workerd costs more than most tests do, so one that has served a test is emptied and lent to the next.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { startRuntime } from "../../cli/runtime.ts";

const HOST = readFileSync(new URL("./lent-worker.js", import.meta.url), "utf8");

/** Miniflare ends these when the process exits. */
const idle = [];

/** As `startRuntime`, and always with the same bundle. `giveBack` ends the loan, and `stop` ends workerd for good. */
export async function borrowRuntime({ bundle, config, secrets, onLog }) {
  const host = idle.pop() ?? (await startHost(bundle, config));
  host.onLog = onLog;
  await command(host, "load", { config, secrets });

  async function giveBack() {
    // Logs come through a pipe, later than responses. None of this test's may reach the next.
    const drained = new Promise((resolve) => {
      host.onLog = (line) => line === "unloaded" && resolve();
    });
    await command(host, "unload");
    await drained;
    idle.push(host);
  }
  return { ...host.runtime, giveBack };
}

async function startHost(bundle, config) {
  const host = { onLog: () => {} };
  const onLog = (line) => host.onLog(line);
  host.runtime = await startRuntime({ bundle: reloadable(bundle), config, secrets: {}, port: 0, unsafe: true, onLog });
  return host;
}

/** Each has its own connection: workerd may have closed a kept one while a test without a gateway held the thread. */
async function command({ runtime }, name, body) {
  const sent = request(`${runtime.url}/lent/${name}`, { method: "POST", agent: false }).end(JSON.stringify(body));
  const [response] = await once(sent, "response");
  const said = await text(response);
  if (response.statusCode === 204) return;
  await runtime.stop();
  throw new Error(`The lent workerd could not ${name} the bundle: ${said}`);
}

/** Makes the bundle the body of a function that takes its imports and returns its exports. */
function reloadable(bundle) {
  const body = bundle
    .replace(/\b(ajv\d*)\.compile\(/g, "compileOnce($1, ")
    .replace(/^import (\w+) from ("[^"]+");$/gm, "const $1 = imports[$2];")
    .replace(
      /^import (\{.*\}) from ("[^"]+");$/gm,
      (_, names, from) => `const ${names.replaceAll(" as ", ": ")} = imports[${from}];`,
    )
    .replace(/^export (\{[^}]*\});$/m, (_, names) => `return ${names.replace(/(\w+) as (\w+)/g, "$2: $1")};`);
  return `${HOST}\nconst evaluate = (imports, compileOnce) => {\n${body}\n};\nstartUp(evaluate);\n`;
}
