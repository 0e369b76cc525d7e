// GET /admin/status: the pool's status, with each Mac's link and the day's object time.
import { REAL_TIMERS, within } from "../../pool/clock.ts";
import type { MacWithLink, Status } from "../../shared/admin-api.ts";
import { own } from "../../shared/json.ts";
import { SECOND } from "../../shared/time.ts";
import { VERSION } from "../../shared/version.ts";
import type { AdminServices } from "./services.ts";

const LINK_TIMEOUT_MS = 2 * SECOND;

export async function statusOf(services: AdminServices): Promise<Status> {
  const time = new Date().toISOString();
  const status = services.pool.status();
  const macs = await Promise.all(
    status.macs.map(async (mac) => ({ ...mac, link: await linkStatusOf(services, mac.provider) })),
  );
  return { time, version: VERSION, ...status, macs, object_hours: services.journal.objectHours() };
}

async function linkStatusOf(services: AdminServices, provider: string): Promise<MacWithLink["link"]> {
  if (!own(services.config.providers, provider)?.link) return null;
  const link = await within(REAL_TIMERS, LINK_TIMEOUT_MS, services.link(provider)).catch(() => undefined);
  if (!link?.linked) return { state: link ? "down" : "unknown", version: null, since: null };
  return { state: "linked", version: link.version ?? null, since: new Date(link.since).toISOString() };
}
