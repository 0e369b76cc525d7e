import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../src/shared/time.ts";
import { CliError } from "../cli-error.ts";
import { type Host, realHost } from "../host/host.ts";
import { findProgram, type Program } from "../host/programs.ts";
import { EXIT_SECONDS, type LaunchdJob, labelOf, logPath, plistPath } from "./jobs.ts";

const LAUNCHCTL: Program = { name: "launchctl", command: ["launchctl"] };
const DOMAIN = `gui/${process.getuid?.()}`;
const START_SECONDS = 3;
/** Time for a job to read its files and open its port. It is less than launchd waits before a restart. */
const SETTLE_SECONDS = 3;

export interface JobState {
  /** Absent while the job is loaded but not running. */
  pid?: string;
  /** Such as "exit code 78" or "signal Killed: 9". */
  lastExit?: string;
}

const target = (job: LaunchdJob) => `${DOMAIN}/${labelOf(job)}`;

export const hasLaunchd = (): boolean => findProgram("launchctl") !== undefined;

export function requireLaunchd(): void {
  if (hasLaunchd()) return;
  throw new CliError("This needs macOS's launchd. Elsewhere, run `hearthgate agent` under systemd.");
}

/** Undefined for a job that is not loaded. */
export async function jobState(job: LaunchdJob): Promise<JobState | undefined> {
  const { ok, stdout } = await realHost.run(LAUNCHCTL, ["print", target(job)], { mayFail: true });
  if (!ok) return undefined;
  const signal = /^\s*last terminating signal = (.+)/m.exec(stdout)?.[1];
  const code = /^\s*last exit code = (\d+)/m.exec(stdout)?.[1];
  return {
    pid: /^\s*pid = (\d+)/m.exec(stdout)?.[1],
    lastExit: signal ? `signal ${signal}` : code && `exit code ${code}`,
  };
}

export function describeJob(job: LaunchdJob, state: JobState | undefined): string {
  if (!state) return "not running";
  if (state.pid) return `running (process ${state.pid})`;
  return `stopped${state.lastExit ? ` with ${state.lastExit}` : ""}; see ${logPath(job)}`;
}

export async function load(host: Host, job: LaunchdJob): Promise<void> {
  // A job that was once disabled stays so, and cannot be loaded.
  await host.run(LAUNCHCTL, ["enable", target(job)]);
  await host.run(LAUNCHCTL, ["bootstrap", DOMAIN, plistPath(job)]).catch((error: Error) => {
    throw new CliError(`${error.message}\nlaunchd runs these jobs only for a user who is logged in at the screen.`);
  });
}

/** Fails unless each job that was just loaded starts, and is still the same process a few seconds later. */
export async function requireRunning(jobs: LaunchdJob[]): Promise<void> {
  const watch = async (job: LaunchdJob) => {
    let state = await waitFor(job, START_SECONDS, (now) => Boolean(now?.pid ?? now?.lastExit));
    const pid = state?.pid;
    if (pid) {
      await sleep(SETTLE_SECONDS * SECOND);
      state = await jobState(job);
    }
    if (pid && state?.pid === pid) return [];
    // It may already have been restarted.
    return `The ${job} job is installed, but ${describeJob(job, { lastExit: state?.lastExit })}.`;
  };
  const failures = (await Promise.all(jobs.map(watch))).flat();
  if (failures.length > 0) throw new CliError(failures.join("\n"));
}

export async function unload(host: Host, job: LaunchdJob): Promise<void> {
  if (!hasLaunchd() || !(await jobState(job))) return;
  // It reports a failure while the job is still draining, so only the job's going counts.
  await host.run(LAUNCHCTL, ["bootout", target(job)], { mayFail: true });
  if (!host.dryRun && (await waitFor(job, EXIT_SECONDS + 5, (now) => !now))) {
    throw new CliError(`The ${job} job did not stop. Try \`launchctl bootout ${target(job)}\`.`);
  }
}

async function waitFor(job: LaunchdJob, seconds: number, reached: (state?: JobState) => boolean) {
  const deadline = Date.now() + seconds * SECOND;
  let state = await jobState(job);
  while (!reached(state) && Date.now() < deadline) {
    await sleep(100);
    state = await jobState(job);
  }
  return state;
}
