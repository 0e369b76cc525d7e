import { resolveConfig } from "../../src/config/resolve.ts";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE } from "../config-file.ts";
import { obstacles } from "../deploy/obstacles.ts";
import { readSite, saveSite } from "../deploy/site.ts";
import { cloudflared } from "../host/cloudflared.ts";
import { dryHost, realHost } from "../host/host.ts";
import { readPower, sleepsWhenIdle } from "../host/power.ts";
import { findServers } from "../local-agent.ts";
import { readSecrets, workerSecrets } from "../secrets.ts";
import { hasLaunchd, requireLaunchd } from "../service/launchd.ts";
import { plain } from "../terminal.ts";
import { gatherAnswers, type SetupFlags } from "./answers.ts";
import { configure } from "./configure.ts";
import { readExisting } from "./existing.ts";
import { ownWorker } from "./ownership.ts";
import { guided, type Questions, unattended } from "./questions.ts";
import { type SetupStep, stepsFor } from "./steps.ts";
import { summary } from "./summary.ts";
import { requireVpcSupport } from "./vpc-tunnel.ts";
import type { SetupContext } from "./work.ts";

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
  else console.log(summary(work));
}

/** Asks and checks all that it can before anything is changed. */
async function plan(flags: SetupFlags): Promise<SetupContext> {
  const host = flags.dryRun ? dryHost : realHost;
  const ask = process.stdin.isTTY && process.stdout.isTTY && !flags.yes ? guided : unattended;
  const [site, secrets] = [readSite(flags), readSecrets()];
  const existing = readExisting(site.providers);
  if (site.service && !host.dryRun) requireLaunchd();

  const servers = (await findServers(secrets, site.upstreams, (line) => console.log(plain(line)))).servers();
  const answers = await gatherAnswers({ flags, existing, servers, secrets }, ask);
  const { link, binding } = answers.way;
  if (!link) cloudflared(host);
  if (binding) await requireVpcSupport(host);
  const jobs = link ? "the agent" : "the agent and the tunnel";
  site.service ??= hasLaunchd() && (await ask.confirm(`Keep ${jobs} running under launchd?`, true));
  site.keepAwake ??= await offerToKeepAwake(ask);

  const { text, file, mac } = configure(existing, servers, answers);
  const config = resolveConfig(file);
  const problems = obstacles(config);
  if (problems.length > 0) throw new CliError(problems.map((problem) => `${CONFIG_FILE}: ${problem}`).join("\n"));
  workerSecrets(config, secrets);
  site.ownWorker = ownWorker(flags);
  site.providers = link ? mac : undefined;
  delete site.gateway;
  if (link) delete site.tunnel;
  return { host, ask, answers, mayReplace: flags.name !== undefined, configText: text, config, mac, site, secrets };
}

/** Undefined where it was not asked. An unattended run never changes when the Mac sleeps. */
async function offerToKeepAwake(ask: Questions): Promise<boolean | undefined> {
  const power = await readPower();
  if (!power || !sleepsWhenIdle(power)) return undefined;
  const problem = `This Mac sleeps after ${power.sleepMinutes} idle minute(s), and then no turn is local.`;
  if (ask === guided) return ask.confirm(`${problem} Keep it awake on mains power?`, true);
  console.log(`${problem} --keep-awake keeps it awake on mains power.`);
}

function progress(steps: SetupStep[], failed: number): string {
  const state = (index: number) => (index < failed ? "done   " : index === failed ? "FAILED " : "not run");
  const lines = steps.map(([title], index) => `  ${state(index)}  ${title}`).join("\n");
  return `Setup stopped.\n${lines}\nFix that, and run \`hearthgate setup\` again. It keeps what is done.`;
}
