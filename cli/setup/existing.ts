import type { ConfigFile, FileProvider } from "../../src/config/file.ts";
import { CONFIG_FILE, readConfigFile } from "../config-file.ts";
import { readTextFile } from "../text-file.ts";

const EXAMPLE = /^# An example, which `hearthgate setup` replaces/m;

export interface Existing {
  file: ConfigFile;
  text: string;
}

/** The owner's hearthgate.yaml. The example that a checkout comes with is not one. */
export function readExisting(): Existing | undefined {
  const text = readTextFile(CONFIG_FILE)?.text;
  return text === undefined || EXAMPLE.test(text) ? undefined : { text, file: readConfigFile() };
}

/** The providers that stand for this Mac: `mac` or else the first agent, then any other at the same address. */
export function thisMac({ providers }: ConfigFile): [string, FileProvider][] {
  const agents = Object.entries(providers).filter(([, { type }]) => type === "agent");
  const first = agents.find(([name]) => name === "mac") ?? agents[0];
  if (!first) return [];
  const address = ({ binding, base_url }: FileProvider) => binding ?? base_url;
  return [first, ...agents.filter((agent) => agent !== first && address(agent[1]) === address(first[1]))];
}
