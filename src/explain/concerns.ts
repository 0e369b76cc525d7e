// What needs the owner's attention, for the dashboard and `hearthgate status`.
import type { ClientKey, Figures, Stats, Status } from "../shared/admin-api.ts";
import type { KeyState } from "../shared/pool-status.ts";
import { explainCauses } from "./causes.ts";
import { describeRates, modelRows } from "./health.ts";
import { count, percent, plural } from "./numbers.ts";
import { describeObjectHours, OBJECT_HOURS_FIX } from "./object-hours.ts";

export const NO_CONCERNS = "Nothing needs your attention";

const LOW_LOCAL_SHARE = 0.9;
/** One or two paid turns among a few say little about the share. */
const FEWEST_PAID_TURNS = 3;
const TONES = ["bad", "warn", "quiet"] as const;
const KEY_FAULTS: Partial<Record<KeyState, string>> = {
  open: "breaker open",
  dead: "dead",
  unreadable: "unreadable",
  expired: "expired",
};

export interface Concern {
  /** `quiet` is worth knowing, and may be what the owner wants. */
  tone: (typeof TONES)[number];
  text: string;
  /** Commands and settings stand in backticks. */
  fix?: string;
  /** The part of the dashboard that tells more. */
  section: "cloud" | "health" | "keys";
}

export interface Readings {
  status: Status;
  stats: Stats;
  keys: ClientKey[];
}

/** The worst first. `origin` is the gateway's address. */
export function findConcerns({ status, stats, keys }: Readings, origin: string): Concern[] {
  return [
    ...ofLocalShare(stats.totals, status),
    ...ofMacs(status, origin),
    ...ofLimits(status),
    ...ofProviders(status),
    ...ofClientKeys(keys),
  ].sort((a, b) => TONES.indexOf(a.tone) - TONES.indexOf(b.tone));
}

/** Turns that asked for the cloud are no fault of the Mac: they neither raise a warning nor hide one. */
function* ofLocalShare(totals: Figures, { tiers }: Status): Generator<Concern> {
  const { turns, local_turns } = totals;
  const isLow = (all: number) => all - local_turns >= FEWEST_PAID_TURNS && local_turns / all < LOW_LOCAL_SHARE;
  if (!isLow(turns) || tiers.every(({ targets }) => targets.every(({ cloud }) => cloud))) return;
  const causes = explainCauses(totals).filter((cause) => cause.turns > 0);
  const asked = causes.find(({ cause }) => cause === "asked");
  const isFault = isLow(turns - (asked?.turns ?? 0));
  const main = isFault ? causes.find(({ cause }) => cause !== "asked" && cause !== "unknown") : asked;
  yield {
    tone: isFault ? "warn" : "quiet",
    text: `Only ${percent(local_turns / turns)} of ${count(turns)} turns were local`,
    fix: main && `${main.title} (${plural(main.turns, "turn")}). ${main.fix}`,
    section: "cloud",
  };
}

function* ofMacs({ macs, providers }: Status, origin: string): Generator<Concern> {
  const section = "health";
  const several = macs.filter(({ link }) => link).length > 1;
  for (const { provider, state, memory, link } of macs) {
    if (providers.some(({ name, enabled }) => name === provider && !enabled)) continue;
    if (link?.state === "down") {
      const command = `hearthgate agent --gateway ${origin}${several ? ` --provider ${provider}` : ""}`;
      const fix = `Wake the Mac, and run \`${command}\` on it. If that is running, its log says why it cannot link.`;
      yield { tone: "bad", text: `${provider} is not linked`, fix, section };
    } else if (state === "offline") {
      const fix = "Wake the Mac, and run `hearthgate doctor` on it.";
      yield { tone: "bad", text: `${provider} is offline`, fix, section };
    } else if (memory.level === "warning" || memory.level === "critical") {
      const tone = memory.level === "critical" ? "bad" : "warn";
      yield { tone, text: `${provider} is short of memory`, fix: "Unload a model, or close other programs.", section };
    }
  }
}

function* ofLimits({ budgets, object_hours }: Status): Generator<Concern> {
  const section = "health";
  const isSpent = ({ spent, limit }: Status["budgets"]["per_hour"]) => limit && spent >= limit;
  if (isSpent(budgets.cloud_usd_per_day)) yield { tone: "bad", text: "The cloud cap is reached", section };
  if (isSpent(budgets.per_hour)) yield { tone: "warn", text: "The hourly token budget is used up", section };
  if (object_hours?.near_limit) {
    yield { tone: "warn", text: describeObjectHours(object_hours), fix: OBJECT_HOURS_FIX, section };
  }
}

function* ofProviders(status: Status): Generator<Concern> {
  const section = "health";
  for (const { name, health, targets } of status.tiers) {
    if (health === "healthy" || targets.every((target) => target.health === "disabled")) continue;
    yield { tone: health === "down" ? "bad" : "warn", text: `Tier ${name} is ${health}`, section };
  }
  for (const { name, keys } of status.providers.filter(({ enabled }) => enabled)) {
    for (const { label, state } of keys) {
      if (KEY_FAULTS[state]) yield { tone: "bad", text: `${name} key ${label}: ${KEY_FAULTS[state]}`, section };
    }
    for (const { provider, model, price } of modelRows(status)) {
      if (provider !== name || price?.source !== "assumed") continue;
      const fix = `A million tokens are counted at ${describeRates(price)}. Set \`usd_per_million\` on its tier.`;
      yield { tone: "warn", text: `The price of ${model} on ${name} is assumed`, fix, section };
    }
  }
}

function* ofClientKeys(keys: ClientKey[]): Generator<Concern> {
  const section = "keys";
  for (const { name, state, successor_ready } of keys) {
    if (state === "expiring") yield { tone: "warn", text: `Key ${name} expires soon`, section };
    else if (successor_ready) yield { tone: "warn", text: `Key ${name} has a new version to collect`, section };
  }
}
