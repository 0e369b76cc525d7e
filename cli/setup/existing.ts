import type { ConfigFile, FileProvider } from "../../src/config/file.ts";
import { typeOf } from "../../src/config/resolve.ts";
import { CONFIG_FILE, readConfigFile } from "../config-file.ts";
import { readTextFile } from "../text-file.ts";

const EXAMPLE = /^# An example, which `hearthgate setup` replaces/m;

export interface Existing {
  file: ConfigFile;
  text: string;
  /** The providers that stand for this Mac. */
  mac: string[];
}

/** The owner's hearthgate.yaml. The example that a checkout comes with is not one. */
export function readExisting(linked: string[] = []): Existing | undefined {
  const text = readTextFile(CONFIG_FILE)?.text;
  if (text === undefined || EXAMPLE.test(text)) return undefined;
  const file = readConfigFile();
  return { text, file, mac: thisMac(file, linked) };
}

/** Those that it was linked as. Otherwise `mac` or else the first agent, and any other at the same address. */
function thisMac({ providers }: ConfigFile, linked: string[]): string[] {
  const agents = Object.entries(providers).filter(([name, provider]) => typeOf(provider, name) === "agent");
  const known = agents.filter(([name]) => linked.includes(name));
  const first = known[0] ?? agents.find(([name]) => name === "mac") ?? agents[0];
  if (!first) return [];
  // A link has no address. `setup` names the provider of a Mac's cloud-backed models after the Mac.
  const address = ([name, { link, binding, base_url }]: [string, FileProvider]) =>
    link ? name.replace(/-cloud$/, "") : (binding ?? base_url);
  const same = agents.filter((agent) => address(agent) === address(first));
  return [...new Set([first, ...known, ...same].map(([name]) => name))];
}
