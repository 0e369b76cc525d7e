// Runs in the CLI, before a gateway starts or ships. The Worker bundle holds none of it.
import { isObject } from "../../shared/json.ts";
import type { ConfigFile } from "../file.ts";
import { coerceConfig } from "./coerce.ts";
import { nameProblems } from "./names.ts";
import { keyName, type Problem } from "./problem.ts";
import { providerProblems } from "./providers.ts";
import { SCHEMA } from "./schema.ts";
import { shapeProblems } from "./shape.ts";
import { variableProblems } from "./variables.ts";
import { type Mistake, parseYaml, type Yaml } from "./yaml.ts";

const CHECKS: ((file: unknown) => Problem[])[] = [shapeProblems, nameProblems, providerProblems, variableProblems];

/** The content of a hearthgate.yaml, or all of its mistakes in the order of their lines. */
export function checkConfig(text: string): { file: ConfigFile } | { mistakes: Mistake[] } {
  const { value, mistakes, lineOf } = parseYaml(text);
  if (mistakes.length > 0) return { mistakes };
  if (!isObject(value)) {
    return { mistakes: [{ line: 1, message: "holds no configuration. It needs `providers:` and `tiers:`." }] };
  }

  const file = coerceConfig(value, SCHEMA);
  const problems = onePerValue(CHECKS.flatMap((check) => check(file)));
  if (problems.length === 0) return { file: withTierOrder(file as ConfigFile, lineOf) };
  const located = problems.map(({ path, message }) => ({
    line: lineOf(path),
    message: path.length > 0 ? `${keyName(path)}: ${message}` : message,
  }));
  return { mistakes: located.sort((a, b) => a.line - b.line) };
}

/** A value that fails one check often fails the next for the same reason. A map may lack several keys. */
function onePerValue(problems: Problem[]): Problem[] {
  const seen = new Set<string>();
  return problems.filter(({ path, message }) => {
    const id = JSON.stringify(path);
    return message.includes("is missing") || (!seen.has(id) && seen.add(id));
  });
}

/** JavaScript sorts keys such as "2" and "1", so for such names the file's order has to be written down. */
function withTierOrder(file: ConfigFile, lineOf: Yaml["lineOf"]): ConfigFile {
  const names = Object.keys(file.tiers);
  if (!names.some((name) => /^\d+$/.test(name))) return file;
  const chain = names.sort((a, b) => lineOf(["tiers", a]) - lineOf(["tiers", b]));
  return { ...file, reliability: { ...file.reliability, escalation: { chain, ...file.reliability?.escalation } } };
}
