import { statSync } from "node:fs";
import { isLoopback } from "../../src/config/base-url.ts";
import { obstacles } from "../deploy/obstacles.ts";
import { GATEWAY_SECRETS, SECRETS_FILE, secretNames } from "../secrets.ts";
import { type Finding, failure, type Installation, ok, warning } from "./finding.ts";

export function* checkConfiguration({ config, secrets, url }: Installation, secretsPath: string): Iterable<Finding> {
  yield ok(`It is valid. The chain is ${config.reliability.escalation.chain.join(", ")}.`);
  for (const obstacle of isLoopback(url) ? [] : obstacles(config)) {
    yield failure("The deployed Worker cannot use a provider.", obstacle);
  }

  const missing = GATEWAY_SECRETS.filter((name) => !secrets[name]);
  if (missing.length > 0) {
    const fix = "Run this in the folder where you ran `hearthgate setup` or `start`, which generate them.";
    yield failure(`Not set: ${missing.join(", ")}.`, fix);
  }
  const own: readonly string[] = GATEWAY_SECRETS;
  for (const name of secretNames(config).filter((name) => !secrets[name] && !own.includes(name))) {
    yield warning(`${name} is not set here.`, `Add it to ${SECRETS_FILE}, and run \`hearthgate deploy\`.`);
  }
  if ((statSync(secretsPath, { throwIfNoEntry: false })?.mode ?? 0) & 0o077) {
    yield warning(`Other users can read ${secretsPath}.`, `Run \`chmod 600 ${secretsPath}\`.`);
  }
  if (secrets.HEARTHGATE_AGENT_SECRET_PREVIOUS) {
    const fix = "Once deployed, remove HEARTHGATE_AGENT_SECRET_PREVIOUS and run `hearthgate service install`.";
    yield warning("The agent still accepts its previous secret.", fix);
  }
}
