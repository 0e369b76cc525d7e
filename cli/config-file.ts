import { stringify } from "yaml";
import { checkConfig } from "../src/config/check/index.ts";
import type { ConfigFile } from "../src/config/file.ts";
import { resolveConfig } from "../src/config/resolve.ts";
import type { Config } from "../src/config/types.ts";
import { CliError } from "./cli-error.ts";
import { LINE_END, NOT_UTF8, readTextFile } from "./text-file.ts";

export const CONFIG_FILE = "hearthgate.yaml";

/** Reads and checks a hearthgate.yaml, and fills in its defaults. A CliError lists every mistake. */
export function loadConfig(path = CONFIG_FILE): Config {
  return resolveConfig(readConfigFile(path));
}

/** As `loadConfig`, without the defaults. */
export function readConfigFile(path = CONFIG_FILE): ConfigFile {
  const file = readTextFile(path);
  if (!file) throw new CliError(`There is no file ${path}. Check the path, or run \`hearthgate setup\` to write one.`);
  if (file.encoding === "latin1") {
    const line = file.text
      .split(LINE_END)
      .findIndex((text) => /[^\0-\x7f]/.test(text.replace(/(^|\s)#[^"']*$|^\s*#.*/, "")));
    if (line >= 0) throw new CliError(`${path}:${line + 1}: ${NOT_UTF8}`);
  }
  const checked = checkConfig(file.text);
  if ("file" in checked) return checked.file;
  throw new CliError(checked.mistakes.map(({ line, message }) => `${path}:${line}: ${message}`).join("\n"));
}

/** The text of a hearthgate.yaml with this content. */
export function configText(file: ConfigFile): string {
  return stringify(file, { aliasDuplicateObjects: false });
}
