import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { EventPage, EventRecord } from "../../src/shared/admin-api.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/shared/time.ts";
import { connect, type GatewayOptions, number, Unreachable, withGatewayOptions } from "../operate/admin-client.ts";
import { json, localTime, plain } from "../terminal.ts";

/** Each poll counts against the plan's daily requests, so a quiet gateway is asked less often. */
const POLL_MS = { first: 500, longest: 5000 };
const UNIT_MS: Record<string, number> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY };

interface Options extends GatewayOptions {
  follow?: boolean;
  type?: string;
  request?: string;
  client?: string;
  session?: string;
  since?: string;
  limit: number;
}

type ReadPage = (paging: Record<string, number>) => Promise<EventPage>;

export function register(program: Command): void {
  withGatewayOptions(program.command("events"))
    .description("Show what the gateway repaired, retried, escalated and refused")
    .option("-f, --follow", "keep printing new events")
    .option("--type <types>", "only these types, separated by commas")
    .option("--request <id>", "only this request's")
    .option("--client <id>", "only this client key's")
    .option("--session <id>", "only this session's")
    .option("--since <time>", "an ISO time, or an age such as 30m, 12h or 7d")
    .option("--limit <count>", "how many past events", number, 50)
    .action(showEvents);
}

async function showEvents(options: Options): Promise<void> {
  const admin = connect(options);
  const { type, request, client, session, since, limit } = options;
  const filters = { type, request_id: request, client, session, since: since && asTime(since) };
  const read: ReadPage = (paging) => {
    const given = Object.entries({ ...filters, ...paging }).filter(([, value]) => value !== undefined);
    return admin(
      "GET",
      `/events?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, `${value}`]))}`,
    );
  };
  const print = (event: EventRecord) => console.log(options.json ? json(event) : describe(event));

  const { events, cursor } = await read({ limit });
  events.reverse().forEach(print);
  if (options.follow) await follow(read, cursor, print);
  else if (events.length === 0 && !options.json) console.log("No events.");
}

/** Keeps going through a restart of the gateway, and ends when stdout is closed. */
async function follow(read: ReadPage, cursor: number, print: (event: EventRecord) => void): Promise<void> {
  let [after, wait, reachable, wanted] = [cursor, POLL_MS.first, true, true];
  process.stdout.once("error", () => {
    wanted = false;
  });
  while (wanted) {
    const page = await read({ after, limit: 1000 }).catch((error: unknown) => {
      if (!(error instanceof Unreachable)) throw error;
      if (reachable) console.error("The gateway does not answer. Still trying.");
    });
    reachable = page !== undefined;
    page?.events.forEach(print);
    after = page?.cursor ?? after;
    wait = page?.events.length ? POLL_MS.first : Math.min(wait * 1.5, POLL_MS.longest);
    if (!page?.has_more) await sleep(wait);
  }
}

function asTime(since: string): string {
  const [, amount, unit = ""] = /^(\d{1,6})([smhd])$/.exec(since) ?? [];
  const unitMs = UNIT_MS[unit];
  return unitMs ? new Date(Math.max(0, Date.now() - Number(amount) * unitMs)).toISOString() : since;
}

function describe({ time, type, message, request_id }: EventRecord): string {
  return plain(`${localTime(time)}  ${type.padEnd(15)}  ${message}${request_id ? `  (${request_id})` : ""}`);
}
