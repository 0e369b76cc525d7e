import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { own } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import { findProgram } from "../host/programs.ts";
import { GATEWAY_SECRETS } from "../secrets.ts";
import { plain } from "../terminal.ts";
import { AGENTS } from "./agents/index.ts";
import { describeConnection, findClientGateway } from "./connection.ts";
import { runAttached } from "./run-attached.ts";
import { type AgentLauncher, KEY_VARIABLE } from "./types.ts";

export interface LaunchOptions {
  url?: string;
  model: string;
  print?: boolean;
}

/** Returns the exit code. Standard output belongs to the agent, or to the printed settings. */
export async function launch(name: string, args: string[], { url, model, print }: LaunchOptions): Promise<number> {
  const agent = own(AGENTS, name);
  if (!agent)
    throw new CliError(`"${plain(name)}" is not a known agent. Use one of: ${Object.keys(AGENTS).join(", ")}.`);
  const program = print ? undefined : findAgent(name, agent);
  const gateway = findClientGateway(url);
  const { connection, warning } = await describeConnection(gateway, model, agent);
  if (warning) console.error(`Warning: ${warning}`);

  if (!program) {
    console.error(`These settings read the key from ${KEY_VARIABLE}. Set it where ${agent.title} runs.`);
    for (const [place, text] of Object.entries(agent.settings(connection))) {
      console.error(`\n${place}:`);
      console.log(text);
    }
    return 0;
  }

  const tempDir = mkdtempSync(join(tmpdir(), "hearthgate-launch-"));
  try {
    // The agent runs a model's commands. With the admin key, those could lift the agent's own limits.
    const env = { ...process.env };
    for (const secret of GATEWAY_SECRETS) delete env[secret];
    env[KEY_VARIABLE] = gateway.key;
    const added = program.prepare(connection, { key: gateway.key, args, env, tempDir });
    const code = await runAttached(program.path, [...(added.args ?? []), ...args], { ...env, ...added.env });
    added.afterExit?.();
    return code;
  } finally {
    rmSync(tempDir, { recursive: true, force: true, maxRetries: 3 });
  }
}

function findAgent(name: string, { title, npmPackage, prepare }: AgentLauncher) {
  if (!prepare) throw new CliError(`${title} is set up by hand. For its settings: hearthgate launch ${name} --print`);
  const path = findProgram(name);
  if (!path) throw new CliError(`${name} is not on the PATH. To install ${title}: npm install -g ${npmPackage}`);
  return { path, prepare };
}
