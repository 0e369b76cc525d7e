// Flags that several commands take.
import { InvalidArgumentError, Option } from "commander";

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Use a number from 0 to 65535.");
}

/** For a flag that may be given more than once. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** The agent's port, for the commands that have to find it again. */
export function agentPortOption(): Option {
  return new Option("--port <n>", "the local agent's port (default: as last set up, else 8788)").argParser((text) => {
    const port = parsePort(text);
    if (port === 0) throw new InvalidArgumentError("Use a fixed port, from 1 to 65535.");
    return port;
  });
}

export function upstreamOption(): Option {
  return new Option("--upstream <url>", "a model server, ending in /v1; repeatable; turns discovery off").argParser(
    collect,
  );
}

export function nameOption(): Option {
  const description = "the name of the Worker and its tunnel (default: as last used, else hearthgate)";
  return new Option("--name <name>", description).argParser((text) => {
    if (/^[a-z\d]([a-z\d-]{0,52}[a-z\d])?$/.test(text)) return text;
    throw new InvalidArgumentError("Use up to 54 lower-case letters, digits and inner dashes.");
  });
}

export function accountOption(): Option {
  return new Option("--account <id>", "the Cloudflare account, where the login has several").argParser((text) => {
    if (/^[\da-f]{32}$/.test(text)) return text;
    throw new InvalidArgumentError("Use the account's id of 32 hexadecimal digits. `npx wrangler whoami` lists them.");
  });
}
