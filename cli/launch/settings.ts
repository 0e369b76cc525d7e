// Helpers for the agents' settings and flags.
import { writeFileSync } from "node:fs";
import { isObject, type JsonObject, own, tryParse } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import { json } from "../terminal.ts";
import { readTextFile } from "../text-file.ts";

const STRING_OR_COMMENT = /("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g;
const STRING_OR_LAST_COMMA = /("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])/g;

/** The agents allow comments and trailing commas in their JSON. No text means no settings. */
export function parseSettings(text: string | undefined, source: string): JsonObject {
  const strict = text?.replace(STRING_OR_COMMENT, "$1").replace(STRING_OR_LAST_COMMA, "$1").trim();
  const settings = tryParse(strict || "{}");
  if (!isObject(settings)) throw new CliError(`${source} does not hold a JSON object. Correct it, and try again.`);
  return settings;
}

export function readSettings(path: string): JsonObject {
  return parseSettings(readTextFile(path)?.text, path);
}

export function writeSettings(path: string, settings: JsonObject): void {
  writeFileSync(path, json(settings, 2), { mode: 0o600, flag: "wx" });
}

/** Objects are merged at every depth. Any other value of `added` replaces the one in `base`. */
export function mergeSettings(base: JsonObject, added: JsonObject): JsonObject {
  const merged = Object.entries(added).map(([name, value]) => {
    const old = own(base, name);
    return [name, isObject(old) && isObject(value) ? mergeSettings(old, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** True if `args` has one of these flags, as `--flag` or `--flag=value`. */
export function hasFlag(args: string[], ...flags: string[]): boolean {
  const end = args.indexOf("--");
  return args.slice(0, end < 0 ? undefined : end).some((arg) => flags.includes(arg.replace(/=.*/s, "")));
}
