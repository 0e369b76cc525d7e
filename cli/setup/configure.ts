// The hearthgate.yaml that the answers lead to. One that is there is edited, and keeps its comments and other keys.
import { isDeepStrictEqual } from "node:util";
import { parseDocument } from "yaml";
import type { Model, ModelServer } from "../../local-agent/types.ts";
import { checkConfig } from "../../src/config/check/index.ts";
import { CLOUD_FALLBACK_DEFAULTS, CLOUD_TIER } from "../../src/config/defaults.ts";
import type { ConfigFile, FileProvider } from "../../src/config/file.ts";
import { isObject, own } from "../../src/shared/json.ts";
import { packageFile } from "../assets.ts";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE, configText } from "../config-file.ts";
import { configFromServers, tierName } from "../discovered-config.ts";
import type { Answers } from "./answers.ts";
import type { Existing } from "./existing.ts";

export function configure(existing: Existing | undefined, servers: ModelServer[], answers: Answers): Existing {
  const file = existing ? structuredClone(existing.file) : newFile(servers, answers);
  const mac = existing ? [...existing.mac] : Object.keys(file.providers);
  if (mac.length === 0) addProvider(file, mac, "mac", { type: "agent" });
  addTiers(file, mac, answers.models ?? []);
  for (const name of mac) {
    const { link, base_url, binding, access, ...rest } = file.providers[name] ?? {};
    // Only `link` implies the type.
    file.providers[name] = { ...(!answers.way.link && { type: "agent" }), ...rest, ...structuredClone(answers.way) };
  }
  if (answers.cloud !== undefined) setFallback(file, answers.cloud);
  if (existing && isDeepStrictEqual(file, existing.file)) return existing;

  const heading = `# yaml-language-server: $schema=${packageFile("hearthgate.schema.json")}\n`;
  const text = (existing && edited(existing, file)) ?? heading + configText(file);
  const checked = checkConfig(text);
  if ("file" in checked) return { text, file: checked.file, mac };
  const mistakes = checked.mistakes.map(({ message }) => `\n  ${message}`).join("");
  throw new CliError(`These answers do not fit ${CONFIG_FILE}, which was left as it is:${mistakes}`);
}

function newFile(servers: ModelServer[], { models }: Answers): ConfigFile {
  return models ? { providers: {}, tiers: {} } : configFromServers(servers, { agent: {}, openrouter: false });
}

/** Adds a tier for each model that has none, last in the chain but for the cloud. */
function addTiers(file: ConfigFile, mac: string[], models: Model[]): void {
  for (const { id, cloud = false } of models) {
    const targets = Object.values(file.tiers).flat();
    if (targets.some(({ provider, model }) => model === id && mac.includes(provider))) continue;

    const provider =
      mac.find((name) => (file.providers[name]?.cloud ?? false) === cloud) ??
      addProvider(file, mac, cloud ? "mac-cloud" : "mac", { ...structuredClone(file.providers[mac[0] ?? ""]), cloud });
    const taken = [file.tiers, file.aliases ?? {}, file.groups ?? {}].flatMap(Object.keys);
    const name = tierName(id, ["auto", CLOUD_TIER, ...taken]);
    file.tiers[name] = { provider, model: id };
    const chain = file.reliability?.escalation?.chain;
    chain?.splice(chain.includes(CLOUD_TIER) ? chain.indexOf(CLOUD_TIER) : chain.length, 0, name);
  }
}

function setFallback(file: ConfigFile, wanted: boolean): void {
  const escalation = file.reliability?.escalation;
  if (wanted) {
    const cloud_fallback = escalation?.cloud_fallback ?? { ...CLOUD_FALLBACK_DEFAULTS };
    file.reliability = { ...file.reliability, escalation: { ...escalation, cloud_fallback } };
  } else if (escalation?.cloud_fallback) {
    delete escalation.cloud_fallback;
    if (escalation.chain) escalation.chain = escalation.chain.filter((tier) => tier !== CLOUD_TIER);
  }
}

/** Adds a provider for this Mac under a free name, and gives that name. */
function addProvider(file: ConfigFile, mac: string[], wanted: string, provider: FileProvider): string {
  const name = tierName(wanted, Object.keys(file.providers));
  file.providers[name] = provider;
  mac.push(name);
  return name;
}

/** The owner's text with only the differences applied. Undefined where that cannot be done, as with tabs or anchors. */
function edited({ text, file: before }: Existing, after: ConfigFile): string | undefined {
  const document = parseDocument(text.replace(/^\ufeff/, ""));
  const apply = (path: string[], from: unknown, to: unknown) => {
    if (isDeepStrictEqual(from, to)) return;
    if (to === undefined) document.deleteIn(path);
    else if (!isObject(from) || !isObject(to)) document.setIn(path, document.createNode(to));
    else for (const key of Object.keys({ ...from, ...to })) apply([...path, key], own(from, key), own(to, key));
  };
  try {
    apply([], before, after);
    const result = document.toString({ lineWidth: 0 });
    const checked = checkConfig(result);
    return "file" in checked && isDeepStrictEqual(checked.file, after) ? result : undefined;
  } catch {
    return undefined;
  }
}
