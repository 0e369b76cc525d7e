import { compact, count, facts, plural } from "../../src/explain/numbers.ts";
import type { ClientKey } from "../../src/shared/admin-api.ts";
import { OWNER } from "../../src/shared/client.ts";
import type { ClientUsage } from "../../src/shared/pool-status.ts";
import type { Controls, Snapshot } from "../snapshot.ts";
import { ask } from "../ui/dialog.ts";
import { h } from "../ui/dom.ts";
import { usd } from "../ui/format.ts";
import { badge, button, empty, isolated, note, section, when } from "../ui/parts.ts";
import { type Column, table } from "../ui/table.ts";
import { askForNewKey } from "./new-key.ts";

export function clientKeys({ keys, status }: Snapshot, controls: Controls): HTMLElement {
  const usageOf = (id: string) => usage(status.clients.find((client) => client.id === id));
  const columns: Column<ClientKey>[] = [
    ["Name", (key) => [isolated(key.name), note(isolated(terms(key)))]],
    ["State", (key) => badge(key.state)],
    ["Today", (key) => usageOf(key.id)],
    ["Last used", (key) => (key.last_used_at ? when(key.last_used_at) : "Never")],
    ["Expires", (key) => (key.state === "revoked" ? "–" : key.expires_at ? when(key.expires_at) : "Never")],
    ["Action", (key) => key.state !== "revoked" && revokeButton(key, controls), "action"],
  ];
  const revokedLast = keys.toSorted((a, b) => Number(a.state === "revoked") - Number(b.state === "revoked"));
  const content = keys.length
    ? table(columns, revokedLast, (key) => key.id)
    : empty("No client keys yet. Give each agent its own, to limit it or revoke it without touching the others.");
  const tiers = status.tiers.map(({ name }) => name);
  const create = button("New key", () => askForNewKey(tiers, controls), { class: "primary" });
  const owner = h("footer", {}, note("Your own key, ", h("code", {}, "HEARTHGATE_API_KEY"), ": ", usageOf(OWNER.id)));
  return section("keys", "Client keys", create, h("div", { class: "card rows" }, content, owner));
}

function usage(client: ClientUsage | undefined): string {
  if (!client?.requests_today) return "No requests";
  const { requests_today, tokens_today, cloud_usd_today } = client;
  return facts(plural(requests_today, "request"), `${compact(tokens_today)} tokens`, usd(cloud_usd_today));
}

function terms({ hint, local_only, tiers, limits, auto_rotate, successor_ready }: ClientKey): string {
  const { requests_per_minute: rate, tokens_per_day: tokens, cloud_usd_per_day: cloud } = limits;
  return facts(
    `…${hint}`,
    local_only && "local only",
    tiers && `tiers: ${tiers.join(", ")}`,
    rate !== undefined && `${count(rate)} requests/min`,
    tokens !== undefined && `${compact(tokens)} tokens/day`,
    cloud !== undefined && `${usd(cloud)} cloud/day`,
    successor_ready ? "a new version waits to be collected" : auto_rotate && "rotates by itself",
  );
}

function revokeButton({ id, name }: ClientKey, { api, changed }: Controls): HTMLElement {
  const confirm = () =>
    ask({
      title: "Revoke this key?",
      body: h("p", {}, h("strong", {}, isolated(name)), " stops working within 10 seconds. This cannot be undone."),
      action: "Revoke key",
      danger: true,
      submit: () => api(`/keys/${encodeURIComponent(id)}`, "DELETE"),
      done() {
        // The button that had the focus is about to go.
        document.getElementById("keys")?.focus({ preventScroll: true });
        changed(`Revoked the key ${name}`);
      },
    });
  return button("Revoke", confirm, { "aria-label": `Revoke ${name}` });
}
