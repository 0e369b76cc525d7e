import type { Command } from "commander";
import { AGENT_DEFAULTS } from "../../local-agent/index.ts";
import { linkAddress } from "../../local-agent/link/address.ts";
import { startLink } from "../../local-agent/link/index.ts";
import { CliError } from "../cli-error.ts";
import { collect, parsePort, upstreamOption } from "../flags.ts";
import { agentSecrets, startLocalAgent } from "../local-agent.ts";
import { ensureSecrets, readSecrets, SECRETS_FILE } from "../secrets.ts";
import { keepLogsRotated } from "../service/rotate-logs.ts";
import { requireFreePort } from "../start/claims.ts";
import { localTime, plain } from "../terminal.ts";

interface Options {
  port: number;
  upstream?: string[];
  gateway?: string;
  provider?: string[];
}

export function register(program: Command): void {
  program
    .command("agent")
    .description("Run the local agent alone, in front of this machine's model servers")
    .option("--port <n>", "the port on 127.0.0.1; 0 takes any free one", parsePort, AGENT_DEFAULTS.port)
    .addOption(upstreamOption())
    .option("--gateway <url>", "dial this gateway, so that no tunnel is needed")
    .option("--provider <name>", "the provider that this Mac is, where several Macs link; repeatable", collect)
    .action(runAgent);
}

async function runAgent({ port, upstream, gateway, provider }: Options): Promise<void> {
  keepLogsRotated();
  checkLinkOptions(gateway, provider);
  await requireFreePort(port);
  const known = readSecrets();
  const secrets = known.HEARTHGATE_AGENT_SECRET ? known : await ensureSecrets();
  // A reader of the log that has gone is no reason to crash.
  process.stdout.on("error", () => {});
  const log = (line: string) => console.log(`${localTime(new Date().toISOString())}  ${plain(line)}`);

  const agent = await startLocalAgent(secrets, { port, upstreams: upstream, log });
  const stopping = new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, resolve);
  });
  if (secrets !== known) log(`Generated HEARTHGATE_AGENT_SECRET in ${SECRETS_FILE}. The gateway needs the same value.`);
  if (agent.servers().length === 0) log("No model server answers yet. One that starts later will be found.");
  log(`The agent is listening on ${agent.url}/v1`);
  const shared = { agentUrl: agent.url, secrets: agentSecrets(secrets), log };
  const names = new Set(provider ?? [undefined]);
  const links = gateway ? [...names].map((name) => startLink({ ...shared, gateway, provider: name })) : [];

  await stopping;
  log("Stopping once the running generations have finished. Ctrl-C stops now.");
  // npm and the launcher pass on the Ctrl-C that this process has just had from the terminal.
  setTimeout(() => process.on("SIGINT", () => process.exit(130)), 500);
  await Promise.all([...links.map((link) => link.drain()), agent.stop()]);
  process.exit();
}

function checkLinkOptions(gateway: string | undefined, provider: string[] | undefined): void {
  if (gateway === undefined && provider !== undefined) throw new CliError("--provider needs --gateway URL.");
  try {
    if (gateway !== undefined) linkAddress(gateway);
  } catch (error) {
    throw new CliError((error as Error).message);
  }
}
