import type { Command } from "commander";
import type { ClientKey, IssuedKey, KeyList, NewClientKey } from "../../src/shared/admin-api.ts";
import { CliError } from "../cli-error.ts";
import { type Admin, connect, type GatewayOptions, number, withGatewayOptions } from "../operate/admin-client.ts";
import { type Columns, dollars, json, localTime, plain, table } from "../terminal.ts";

interface CreateOptions extends GatewayOptions {
  expiresInDays?: number;
  autoRotate?: boolean;
  localOnly?: boolean;
  tiers?: string;
  requestsPerMinute?: number;
  tokensPerDay?: number;
  cloudUsdPerDay?: number;
}

const COLUMNS: Columns<ClientKey> = {
  ID: (key) => key.id,
  NAME: (key) => key.name,
  KEY: (key) => `v${key.version} …${key.hint}`,
  STATE: (key) => (key.successor_ready ? `${key.state}, successor ready` : key.state),
  EXPIRES: (key) => localTime(key.expires_at),
  "LAST USED": (key) => localTime(key.last_used_at),
  LIMITS: ({ local_only, tiers, limits }) =>
    [
      local_only && "local only",
      tiers && `tiers ${tiers.join("+")}`,
      limits.requests_per_minute && `${limits.requests_per_minute} requests/min`,
      limits.tokens_per_day && `${limits.tokens_per_day} tokens/day`,
      limits.cloud_usd_per_day !== undefined && `${dollars(limits.cloud_usd_per_day)}/day`,
    ]
      .filter(Boolean)
      .join(", "),
};

export function register(program: Command): void {
  const keys = program.command("keys").description("Give each agent a key of its own");
  const command = (usage: string, description: string, isDefault = false) =>
    withGatewayOptions(keys.command(usage, { isDefault }).description(description));

  command("list", "List the client keys", true).action(list);
  command("create <name>", "Create a key and print it, once")
    .option("--expires-in-days <days>", "how long each version lasts", number)
    .option("--auto-rotate", "rotate by itself before it expires")
    .option("--local-only", "never send its prompts to a cloud provider")
    .option("--tiers <names>", "the tiers it may use, separated by commas")
    .option("--requests-per-minute <count>", "its request rate", number)
    .option("--tokens-per-day <count>", "its token budget", number)
    .option("--cloud-usd-per-day <dollars>", "its cloud budget", number)
    .action(create);
  command("rotate <key>", "Issue a new version of a key, named by its id or name")
    .option("--grace-seconds <seconds>", "how long the old version still works (default: a day)", number)
    .action((key: string, options: GatewayOptions & { graceSeconds?: number }) =>
      reissue(key, "rotate", options, { grace_seconds: options.graceSeconds }),
    );
  command("collect <key>", "Collect the successor of a key that has rotated by itself").action(
    (key: string, options: GatewayOptions) => reissue(key, "collect", options),
  );
  command("revoke <key>", "End every version of a key").action(revoke);
}

async function list(options: GatewayOptions): Promise<void> {
  const answer = await connect(options)<KeyList>("GET", "/keys");
  if (options.json) console.log(json(answer, 2));
  else if (answer.keys.length > 0) console.log(table(answer.keys, COLUMNS));
  else console.log("No client keys yet. Create one with: hearthgate keys create NAME");
}

async function create(name: string, options: CreateOptions): Promise<void> {
  const wish: NewClientKey = {
    name,
    expires_in_days: options.expiresInDays,
    auto_rotate: options.autoRotate,
    local_only: options.localOnly,
    tiers: options.tiers?.split(",").map((tier) => tier.trim()),
    limits: {
      requests_per_minute: options.requestsPerMinute,
      tokens_per_day: options.tokensPerDay,
      cloud_usd_per_day: options.cloudUsdPerDay,
    },
  };
  handOver(await connect(options)("POST", "/keys", wish), options);
}

async function reissue(key: string, action: string, options: GatewayOptions, body?: object): Promise<void> {
  const admin = connect(options);
  handOver(await admin("POST", `/keys/${await idOf(key, admin)}/${action}`, body), options);
}

async function revoke(key: string, options: GatewayOptions): Promise<void> {
  const admin = connect(options);
  const revoked = await admin<ClientKey>("DELETE", `/keys/${await idOf(key, admin)}`);
  console.log(options.json ? json(revoked, 2) : plain(`Revoked "${revoked.name}" (${revoked.id}).`));
}

/** The key alone goes to standard output, so that a shell can capture it. */
function handOver(issued: IssuedKey, options: GatewayOptions): void {
  if (!options.json) {
    console.error(plain(`Version ${issued.version} of "${issued.name}" (${issued.id}). It is shown only this once.`));
    if (issued.grace_ends_at) console.error(`The old version works until ${localTime(issued.grace_ends_at)}.`);
  }
  console.log(options.json ? json(issued, 2) : plain(issued.key));
}

async function idOf(idOrName: string, admin: Admin): Promise<string> {
  const { keys } = await admin<KeyList>("GET", "/keys");
  if (keys.some(({ id }) => id === idOrName)) return idOrName;
  const ids = keys.filter(({ name, state }) => name === idOrName && state !== "revoked").map(({ id }) => id);
  if (ids.length > 1) throw new CliError(plain(`Several keys have this name. Use an id: ${ids.join(", ")}`));
  if (!ids[0]) throw new CliError("No key in use has this id or name. `hearthgate keys` lists them.");
  return ids[0];
}
