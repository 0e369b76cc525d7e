// The hearthgate.yaml that the answers lead to. One that is there is edited, and keeps its comments and other keys.
import { isDeepStrictEqual } from "node:util";
import { parseDocument } from "yaml";
import type { Model, ModelServer } from "../../local-agent/types.ts";
import { checkConfig } from "../../src/config/check/index.ts";
import { CLOUD_FALLBACK_DEFAULTS, CLOUD_TIER } from "../../src/config/defaults.ts";
import type { ConfigFile } from "../../src/config/file.ts";
import { isObject, own } from "../../src/shared/json.ts";
import { packageFile } from "../assets.ts";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE, configText } from "../config-file.ts";
import { configFromServers, tierName } from "../discovered-config.ts";
import type { Answers } from "./answers.ts";
import { type Existing, thisMac } from "./existing.ts";

export function configure(existing: Existing | undefined, servers: ModelServer[], answers: Answers): Existing {
  const file = existing ? structuredClone(existing.file) : newFile(servers, answers);
  if (thisMac(file).length === 0) file.providers[freeName("mac", file)] = { type: "agent" };
  addTiers(file, answers.models ?? []);
  for (const [name, { base_url, binding, access, ...rest }] of thisMac(file)) {
    file.providers[name] = { ...rest, ...structuredClone(answers.way) };
  }
  if (answers.cloud !== undefined) setFallback(file, answers.cloud);
  if (existing && isDeepStrictEqual(file, existing.file)) return existing;

  const heading = `# yaml-language-server: $schema=${packageFile("hearthgate.schema.json")}\n`;
  const text = (existing && edited(existing, file)) ?? heading + configText(file);
  const checked = checkConfig(text);
  if ("file" in checked) return { text, file: checked.file };
  const mistakes = checked.mistakes.map(({ message }) => `\n  ${message}`).join("");
  throw new CliError(`These answers do not fit ${CONFIG_FILE}, which was left as it is:${mistakes}`);
}

function newFile(servers: ModelServer[], { models }: Answers): ConfigFile {
  return models ? { providers: {}, tiers: {} } : configFromServers(servers, { agent: {}, openrouter: false });
}

/** Adds a tier for each model that has none, last in the chain but for the cloud. */
function addTiers(file: ConfigFile, models: Model[]): void {
  for (const { id, cloud = false } of models) {
    const mac = thisMac(file);
    const targets = Object.values(file.tiers).flat();
    if (targets.some(({ provider, model }) => model === id && mac.some(([name]) => name === provider))) continue;

    const fitting = mac.find(([, provider]) => (provider.cloud ?? false) === cloud)?.[0];
    const provider = fitting ?? freeName(cloud ? "mac-cloud" : "mac", file);
    file.providers[provider] ??= { ...structuredClone(mac[0]?.[1]), cloud };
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

function freeName(wanted: string, { providers }: ConfigFile): string {
  return tierName(wanted, Object.keys(providers));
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
