import { looksSecret, type Problem } from "./problem.ts";
import { texts } from "./select.ts";

const SECRET_FIELDS = [
  "providers.*.keys.key_env",
  "providers.*.access.*",
  "reliability.escalation.cloud_fallback.api_key_env",
  "events.webhook.secret_env",
];

const NAME = /^[A-Za-z_]\w*$/;
const OBJECT_BINDINGS = ["SESSION", "LEDGER", "LINK"];
const NEVER_SENT = ["HEARTHGATE_ADMIN_KEY", "HEARTHGATE_STORAGE_KEY"];

/** Mistakes in the names of variables and bindings, which share the Worker's one environment. */
export function variableProblems(file: unknown): Problem[] {
  const secrets = SECRET_FIELDS.flatMap((pattern) => texts(file, pattern));
  const taken = [...OBJECT_BINDINGS, ...secrets.map(({ value }) => value)];
  return [
    ...secrets.map(({ path, value }) => ({ path, message: secretMistake(value) })),
    ...texts(file, "providers.*.binding").map(({ path, value }) => ({ path, message: bindingMistake(value, taken) })),
  ].filter((problem): problem is Problem => problem.message !== undefined);
}

function secretMistake(name: string): string | undefined {
  const expanded = /^(?:\$\{?|os\.environ\/)([A-Z_][A-Z\d_]*)\}?$/.exec(name)?.[1];
  if (expanded && !looksSecret(expanded)) return `takes a variable's bare name. Write ${expanded}.`;
  if (!NAME.test(name) || looksSecret(name)) {
    return "takes the name of a variable, such as MY_API_KEY, never the secret itself. Put MY_API_KEY=… in .dev.vars.";
  }
  if (OBJECT_BINDINGS.includes(name)) return `${name} is a name that the Worker uses. Choose another.`;
  return NEVER_SENT.includes(name) ? `${name} must never leave the gateway. Name another variable.` : undefined;
}

function bindingMistake(name: string, taken: string[]): string | undefined {
  if (!NAME.test(name)) return "takes a name of letters, digits and underscores, such as MAC.";
  const clash = taken.includes(name) || name.startsWith("HEARTHGATE_");
  return clash ? "this name is taken by a secret or a Durable Object. Choose another, such as MAC." : undefined;
}
