import { resolveConfig } from "../../src/config/resolve.ts";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE } from "../config-file.ts";
import { obstacles } from "../deploy/obstacles.ts";
import { readSite, saveSite } from "../deploy/site.ts";
import { cloudflared } from "../host/cloudflared.ts";
import { dryHost, realHost } from "../host/host.ts";
import { findServers } from "../local-agent.ts";
import { type GatewaySecrets, readSecrets, workerSecrets } from "../secrets.ts";
import { hasLaunchd, requireLaunchd } from "../service/launchd.ts";
import { plain } from "../terminal.ts";
import { gatherAnswers, type SetupFlags } from "./answers.ts";
import { configure } from "./configure.ts";
import { readExisting } from "./existing.ts";
import { guided, unattended } from "./questions.ts";
import { type Step, stepsFor } from "./steps.ts";
import { summary } from "./summary.ts";
import { requireVpcSupport } from "./vpc-tunnel.ts";
import type { Work } from "./work.ts";

export async function setup(flags: SetupFlags): Promise<void> {
  const work = await plan(flags);
  const steps = stepsFor(work);
  for (const [index, [title, run]] of steps.entries()) {
    console.log(`\n[${index + 1}/${steps.length}] ${title}`);
    try {
      await run();
      saveSite(work.host, work.site);
    } catch (error) {
      if (!(error instanceof CliError)) console.error(error);
      throw new CliError(`\n${(error as Error).message}\n\n${progress(steps, index)}`);
    }
  }
  if (work.host.dryRun) console.log("\nNothing was changed. A real run also logs in, and keeps what already exists.");
  else console.log(summary({ ...work, secrets: work.secrets as GatewaySecrets }));
}

/** Asks and checks all that it can before anything is changed. */
async function plan(flags: SetupFlags): Promise<Work> {
  const host = flags.dryRun ? dryHost : realHost;
  const ask = process.stdin.isTTY && process.stdout.isTTY && !flags.yes ? guided : unattended;
  const [site, secrets, existing] = [readSite(flags), readSecrets(), readExisting()];
  cloudflared(host);
  if (site.service && !host.dryRun) requireLaunchd();

  const servers = (await findServers(secrets, site.upstreams, (line) => console.log(plain(line)))).servers();
  const answers = await gatherAnswers({ flags, existing, servers, secrets }, ask);
  site.service ??= hasLaunchd() && (await ask.confirm("Keep the agent and the tunnel running under launchd?", true));
  if (answers.way.binding) await requireVpcSupport(host);

  const { text, file } = configure(existing, servers, answers);
  const config = resolveConfig(file);
  const problems = obstacles(config);
  if (problems.length > 0) throw new CliError(problems.map((problem) => `${CONFIG_FILE}: ${problem}`).join("\n"));
  workerSecrets(config, secrets);
  return { host, ask, answers, named: flags.name !== undefined, configText: text, config, site, secrets };
}

function progress(steps: Step[], failed: number): string {
  const state = (index: number) => (index < failed ? "done   " : index === failed ? "FAILED " : "not run");
  const lines = steps.map(([title], index) => `  ${state(index)}  ${title}`).join("\n");
  return `Setup stopped.\n${lines}\nPut that right, and run \`hearthgate setup\` again. It keeps what is done.`;
}
