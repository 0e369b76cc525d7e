import { describeLink, describeQueue } from "../../src/explain/health.ts";
import { compact, count, facts, plural } from "../../src/explain/numbers.ts";
import { describeObjectHours, OBJECT_HOURS_RESET } from "../../src/explain/object-hours.ts";
import type { MacWithLink, Status } from "../../src/shared/admin-api.ts";
import type { BreakerStatus, KeyStatus, TargetStatus, TierStatus } from "../../src/shared/pool-status.ts";
import { type Child, h } from "../ui/dom.ts";
import { duration, relative, usd } from "../ui/format.ts";
import { badge, empty, isolated, note, section } from "../ui/parts.ts";

export function health(status: Status): HTMLElement {
  const { macs, tiers, providers, queue, budgets, object_hours } = status;
  const { spent, limit } = budgets.per_hour;
  const load = facts(
    `${count(queue.waiting)} waiting in the gateway`,
    `${compact(spent)}${limit ? ` of ${compact(limit)}` : ""} tokens in the last hour`,
  );
  const keys = providers.flatMap(({ name, keys }) => keys.map((key) => providerKey(name, key)));
  const cards = [
    group(
      "Macs",
      macs.map((each) => mac(each, status)),
      "No Mac is connected. A provider of type “agent” appears here.",
    ),
    group("Tiers", tiers.map(tier), "No tier is configured."),
    group("Provider keys", keys, "No provider has a key. Local servers need none."),
  ];
  const hours = object_hours && note(`${describeObjectHours(object_hours)}. ${OBJECT_HOURS_RESET}`);
  return section("health", "Health", note(load), h("div", { class: "cards" }, cards), hours);
}

function group(title: string, items: HTMLElement[], ifEmpty: string): HTMLElement {
  const list = items.length ? h("ul", { class: "items", "aria-label": title }, items) : empty(ifEmpty);
  return h("div", { class: "card" }, h("h3", {}, title), list);
}

function item(name: string, state: Child, ...lines: (string | null)[]): HTMLElement {
  const details = lines.map((line) => line && note(isolated(line)));
  return h("li", { "data-key": name }, h("div", {}, h("strong", {}, isolated(name)), state), details);
}

const inFlight = (calls: number) => calls > 0 && `${count(calls)} running`;

function mac(mac: MacWithLink, status: Status): HTMLElement {
  const { provider, state, reason, last_seen_at, memory, models, in_flight, link } = mac;
  const queue = describeQueue(mac);
  return item(
    provider,
    badge(link?.state === "down" ? "offline" : state),
    reason,
    describeLink(mac, status),
    queue && `Queue: ${queue}`,
    facts(
      memory.level !== "unknown" && `Memory ${memory.level}`,
      memory.sustained && "complex requests go to the cloud",
      !queue && inFlight(in_flight),
      last_seen_at && `Seen ${relative(last_seen_at)}`,
    ),
    models.length ? `${plural(models.length, "model")}: ${models.map(({ id }) => id).join(", ")}` : null,
  );
}

function tier({ name, health, targets }: TierStatus): HTMLElement {
  return item(name, badge(health), ...targets.map(target));
}

function target({ model, provider, cloud, reason, breaker, in_flight }: TargetStatus): string {
  return facts(`${model} on ${provider}`, cloud && "paid", inFlight(in_flight), reason, recovery(breaker));
}

function recovery({ forced, state, retry_at }: BreakerStatus): string | null {
  if (forced) return `breaker held ${state} by an admin`;
  return retry_at && `next trial ${relative(retry_at)}`;
}

function providerKey(provider: string, key: KeyStatus): HTMLElement {
  const { quota, windows, available_at, expires_at, latency_ms } = key;
  return item(
    `${provider} / ${key.label}`,
    badge(key.state),
    facts(key.reason, available_at && `Back ${relative(available_at)}`),
    facts(
      plural(key.requests, "request"),
      key.failures > 0 && `${count(key.failures)} failed`,
      key.usd > 0 && usd(key.usd),
      latency_ms !== null && `first token in ${duration(latency_ms)}`,
    ),
    facts(
      quota.limit !== null && `Quota ${count(quota.used)} of ${count(quota.limit)}`,
      ...windows.map(({ name, used, limit }) => `${count(used)} of ${count(limit)} in ${name.replace("window_", "")}`),
      expires_at && `Expiry ${relative(expires_at)}`,
    ),
  );
}
