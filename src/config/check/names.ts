import { CLOUD_FALLBACK_DEFAULTS, CLOUD_TIER } from "../defaults.ts";
import { type Problem, shown } from "./problem.ts";
import { maps, namesUnder, texts } from "./select.ts";
import { suggestion } from "./suggest.ts";

const FALLBACK = "reliability.escalation.cloud_fallback";

/** Names that point at nothing, and names that are taken twice. */
export function nameProblems(file: unknown): Problem[] {
  const [fallback] = maps(file, FALLBACK);
  const builtIn = CLOUD_FALLBACK_DEFAULTS.provider;
  const providers = namesUnder(file, "providers");
  const tiers = namesUnder(file, "tiers");
  if (fallback && (fallback.value.provider ?? builtIn) === builtIn && !providers.includes(builtIn)) {
    providers.push(builtIn);
  }
  if (fallback) tiers.push(CLOUD_TIER);

  const unknown = (kind: "provider" | "tier", known: string[], patterns: string[]) =>
    // Where the section itself is missing or misspelt, every name in the file would be reported.
    maps(file, `${kind}s`).length === 0
      ? []
      : patterns
          .flatMap((pattern) => texts(file, pattern))
          .filter(({ value }) => !known.includes(value))
          .map(({ path, value }) => ({ path, message: `no ${kind} is named "${shown(value)}". ${fix(value, known)}` }));

  const noTiers = tiers.length === 0 && maps(file, "tiers").length > 0;
  return [
    ...(noTiers
      ? [{ path: ["tiers"], message: "is empty. Add one, as `fast: { provider: NAME, model: NAME }`." }]
      : []),
    ...unknown("provider", providers, ["tiers.*.provider", `${FALLBACK}.provider`, "cache.semantic.provider"]),
    ...unknown("tier", tiers, ["aliases.*", "groups.*.tiers", "reliability.escalation.chain"]),
    ...clashes(file, Boolean(fallback)),
  ];
}

function fix(name: string, known: string[]): string {
  const fromFallback = name === CLOUD_TIER || name === CLOUD_FALLBACK_DEFAULTS.provider;
  return fromFallback ? `Define it, or write ${FALLBACK}, which adds it.` : suggestion(name, known);
}

/** Tiers, groups and aliases are all values of a request's `model`. */
function clashes(file: unknown, hasFallback: boolean): Problem[] {
  const taken = new Map([["auto", "the head of the chain"]]);
  if (hasFallback) taken.set(CLOUD_TIER, "the tier that cloud_fallback adds");
  const sections = { tiers: "a tier", groups: "a group", aliases: "an alias" };
  return Object.entries(sections).flatMap(([section, meaning]) =>
    namesUnder(file, section).flatMap((name) => {
      const earlier = taken.get(name);
      taken.set(name, meaning);
      return earlier ? [{ path: [section, name], message: `this name already means ${earlier}. Choose another.` }] : [];
    }),
  );
}
