import { h } from "../ui/dom.ts";
import { clock } from "../ui/format.ts";
import { brand, button, isolated } from "../ui/parts.ts";
import { patch } from "../ui/patch.ts";

const ANNOUNCEMENT_MS = 6000;
const LINKS = {
  cloud: "Cloud",
  health: "Health",
  models: "Models",
  events: "Events",
  keys: "Keys",
  sessions: "Sessions",
};

/** Navigation, the state of the connection, and the result of the last action. */
export function createTopBar(reload: () => void, signOut: () => void) {
  const updated = h("span", { class: "note" }, "Loading…");
  const trouble = h("p", { class: "trouble", role: "alert" });
  const announcement = h("p", { class: "announcement", role: "status" });
  const links = Object.entries(LINKS).map(([id, title]) => h("a", { href: `#${id}` }, title));
  const row = h(
    "div",
    {},
    brand(),
    h("nav", { "aria-label": "Sections" }, links),
    updated,
    button("Refresh", reload),
    button("Sign out", () => signOut()),
  );
  let connectedAt: string | undefined;
  let timer: number | undefined;

  return {
    element: h("header", { class: "top-bar" }, row, trouble, announcement),
    connected(): void {
      connectedAt = clock(Date.now());
      patch(updated, `Updated ${connectedAt}`);
      patch(trouble);
    },
    disconnected(reason: string): void {
      patch(updated, "Not connected");
      patch(trouble, reason, connectedAt && ` The figures below are from ${connectedAt}.`, " This page keeps trying.");
    },
    announce(message: string): void {
      patch(announcement, isolated(message));
      clearTimeout(timer);
      timer = setTimeout(() => patch(announcement), ANNOUNCEMENT_MS);
    },
  };
}
