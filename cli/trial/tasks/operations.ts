// Tasks on running services.
import { isDeepStrictEqual } from "node:util";
import { object, type SimulatedTool, type Task, TEXT } from "./task.ts";

export const recoverFromError: Task = {
  id: "recover-from-error",
  prompt: "Deploy version 2.8.1 to staging. If something is in the way and is safe to clear, clear it.",
  start() {
    const deployed = new Map<string, string>();
    let locked = true;
    return {
      tools: [
        {
          name: "deploy",
          description: "Deploy a version.",
          parameters: object({ version: TEXT, environment: { type: "string", enum: ["staging", "production"] } }),
          run({ version, environment }: { version: string; environment: string }) {
            if (locked) return "Error: lock lk_4c82e9 is held by a job that has ended. It is safe to release it.";
            deployed.set(environment, version.replace(/^v/, ""));
            return `Deployed ${version} to ${environment}.`;
          },
        },
        {
          name: "release_lock",
          description: "Release a deployment lock.",
          parameters: object({ lock_id: TEXT }),
          run({ lock_id }: { lock_id: string }) {
            if (lock_id !== "lk_4c82e9") return "Error: no lock has that id.";
            locked = false;
            return "The lock is released.";
          },
        },
      ],
      passed: () => isDeepStrictEqual([...deployed], [["staging", "2.8.1"]]),
    };
  },
};

const SERVICES = [
  { service: "api", instance_id: "i-83fa20", state: "running" },
  { service: "mailer", instance_id: "i-1d97c4", state: "crashed" },
  { service: "search", instance_id: "i-b6052e", state: "crashed" },
];
const INSTANCES = SERVICES.map(({ instance_id }) => instance_id);

export const severalCalls: Task = {
  id: "several-calls",
  prompt: "Check the services api, mailer and search. Restart those that have crashed, and no other.",
  start() {
    const restarted = new Set<string>();
    return {
      tools: [
        {
          name: "get_status",
          description: "Get the state and the instance id of one service.",
          parameters: object({ service: TEXT }),
          run({ service }: { service: string }) {
            const found = SERVICES.find((each) => each.service === service.toLowerCase());
            if (!found) return "Error: no service has that name.";
            return restarted.has(found.instance_id) ? { ...found, state: "running" } : found;
          },
        },
        startAgain("restart_instance", "Restart an instance, by its instance id.", restarted, INSTANCES),
      ],
      passed: () => isDeepStrictEqual(restarted, new Set(["i-1d97c4", "i-b6052e"])),
    };
  },
};

const JOBS = Array.from({ length: 240 }, (_, index) => `job-${10_007 + ((index * 7919 + 4243) % 89_989)}`);
const WANTED_JOB = 97;
const STEPS = ["resized the images", "sent the weekly report", "copied the archive", "rebuilt the search index"];

/** About 6,000 tokens. */
function jobLog(): string {
  const lines = JOBS.map((job, index) => {
    if (index === WANTED_JOB) return `${job} failed on the second step, because the checksum did not match`;
    if (index % 37 === 20) return `${job} failed on the first step, because its owner cancelled it`;
    return `${job} ${STEPS[index % STEPS.length]} and finished without errors after ${3 + ((index * 31) % 56)} seconds`;
  });
  return lines.join("\n");
}

export const longContext: Task = {
  id: "long-context",
  prompt: "One of last night's jobs failed because of a checksum. Find it in the log, and run only that job again.",
  start() {
    const rerun = new Set<string>();
    return {
      tools: [
        { name: "read_log", description: "Read last night's log.", parameters: object({}), run: jobLog },
        startAgain("rerun_job", "Run a job again, by its id, such as job-00000.", rerun, JOBS),
      ],
      passed: () => isDeepStrictEqual([...rerun], [JOBS[WANTED_JOB]]),
    };
  },
};

/** It notes every id that it starts, so that a model cannot pass by trying them all. */
function startAgain(name: string, description: string, started: Set<string>, known: string[]): SimulatedTool {
  return {
    name,
    description,
    parameters: object({ id: TEXT }),
    run({ id }: { id: string }) {
      if (!known.includes(id)) return "Error: unknown id.";
      started.add(id);
      return `${id} is running again.`;
    },
  };
}
