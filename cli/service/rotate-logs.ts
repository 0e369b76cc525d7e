// launchd only ever appends to a job's log, so the agent's job rotates the logs of all jobs.
import { copyFileSync, existsSync, realpathSync, statSync, truncateSync } from "node:fs";
import { MIB } from "../../src/shared/limits.ts";
import { MINUTE } from "../../src/shared/time.ts";
import { JOBS, logPath, SERVICE_FOLDER } from "./jobs.ts";

const MAX_LOG_BYTES = 5 * MIB;

/** Does nothing in an agent that was started by hand. */
export function keepLogsRotated(): void {
  if (!existsSync(SERVICE_FOLDER) || realpathSync(SERVICE_FOLDER) !== process.cwd()) return;
  const rotateAll = () => JOBS.map(logPath).forEach(rotate);
  rotateAll();
  setInterval(rotateAll, 10 * MINUTE).unref();
}

function rotate(path: string): void {
  try {
    if (statSync(path).size < MAX_LOG_BYTES) return;
    // Copied and emptied, since the job keeps its file open and would follow a rename.
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
  } catch {
    // A missing log or a full disk is no reason to stop the agent.
  }
}
