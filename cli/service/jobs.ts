// The launchd jobs, and where their files are.
import { homedir } from "node:os";
import { join } from "node:path";
import { AGENT_DEFAULTS } from "../../local-agent/index.ts";

export const JOBS = ["agent", "tunnel", "awake"] as const;
export type LaunchdJob = (typeof JOBS)[number];

/** The jobs get copies of their files here, because macOS keeps them out of Documents, Desktop and Downloads. */
export const SERVICE_FOLDER = join(homedir(), "Library/Application Support/Hearthgate");

/** How long launchd lets a job drain before it kills it. */
export const EXIT_SECONDS = AGENT_DEFAULTS.drainSeconds + 10;

export const labelOf = (job: LaunchdJob): string => `dev.hearthgate.${job}`;
export const plistPath = (job: LaunchdJob): string => join(homedir(), "Library/LaunchAgents", `${labelOf(job)}.plist`);
export const logPath = (job: LaunchdJob): string => join(homedir(), "Library/Logs", `hearthgate-${job}.log`);

type Value = string | number | boolean | Value[] | { [key: string]: Value };

export function plistOf(job: LaunchdJob, command: string[]): string {
  const settings = {
    Label: labelOf(job),
    ProgramArguments: command,
    WorkingDirectory: SERVICE_FOLDER,
    EnvironmentVariables: { PATH: "/usr/bin:/bin:/usr/sbin:/sbin" },
    RunAtLoad: true,
    KeepAlive: true,
    ThrottleInterval: 5,
    ExitTimeOut: EXIT_SECONDS,
    // Any other kind of job has its CPU and I/O throttled.
    ProcessType: "Interactive",
    StandardOutPath: logPath(job),
    StandardErrorPath: logPath(job),
  };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">',
    '<plist version="1.0">',
    ...xml(settings),
    "</plist>\n",
  ].join("\n");
}

function xml(value: Value): string[] {
  const within = (tag: string, lines: string[]) => [`<${tag}>`, ...lines.map((line) => `  ${line}`), `</${tag}>`];
  if (typeof value === "boolean") return [`<${value}/>`];
  if (typeof value === "number") return [`<integer>${value}</integer>`];
  if (typeof value === "string") {
    return [`<string>${value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")}</string>`];
  }
  if (Array.isArray(value)) return within("array", value.flatMap(xml));
  const entries = Object.entries(value).flatMap(([key, item]) => [`<key>${key}</key>`, ...xml(item)]);
  return within("dict", entries);
}
