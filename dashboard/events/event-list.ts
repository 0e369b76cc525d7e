import type { EventRecord, RequestTimeline } from "../../src/shared/admin-api.ts";
import type { EventType } from "../../src/shared/events.ts";
import { type Api, ApiError, messageOf } from "../api.ts";
import { type Child, h } from "../ui/dom.ts";
import { badge, button, empty, isolated, note, section, when } from "../ui/parts.ts";
import { patch } from "../ui/patch.ts";
import { Feed } from "./feed.ts";
import { timeline } from "./timeline.ts";

const FILTERS: Record<string, EventType[]> = {
  "All events": [],
  "Repairs and retries": ["repair", "retry"],
  Escalations: ["escalation"],
  "Loops and runaways": ["loop", "runaway"],
  "Budgets and queue": ["budget", "queue"],
  Health: ["breaker", "key", "pool", "mac", "memory_pressure", "warning"],
  "Keys and admin": ["client_key", "admin"],
};
const NO_TIMELINE = "No attempts are on record: the request is still running, called no model, or is too old.";

/** The live list. The events of one request share a row, which opens into that request's timeline. */
export function createEventList(api: Api) {
  let feed = new Feed(api, "");
  let problem = "";
  /** The requests that are open, each with its timeline or with what stands in for it. */
  const opened = new Map<string, RequestTimeline | string>();
  const list = h("div", { class: "card rows" });
  const options = Object.entries(FILTERS).map(([label, types]) => h("option", { value: types.join() }, label));
  const filter = h("select", { "aria-label": "Kind of event", onchange: refilter }, options);
  const inUse = () => opened.size > 0 || list.contains(document.activeElement);

  function refilter(): void {
    feed = new Feed(api, filter.value);
    opened.clear();
    draw();
    void show(feed.poll(inUse));
  }

  async function show(load: Promise<void>): Promise<void> {
    problem = await load.then(() => "", messageOf);
    draw();
  }

  async function toggle(id: string, { target }: Event): Promise<void> {
    if (!(target instanceof HTMLDetailsElement && target.open)) return void opened.delete(id);
    opened.set(id, "Loading…");
    draw();
    const found = await api<RequestTimeline>(`/requests/${encodeURIComponent(id)}`).catch((error) =>
      error instanceof ApiError && error.status === 404 ? NO_TIMELINE : messageOf(error),
    );
    if (opened.has(id)) opened.set(id, found);
    draw();
  }

  function row([key, events]: [string, EventRecord[]]): HTMLElement {
    if (!events[0]?.request_id) return h("li", { "data-key": key }, h("div", { class: "event" }, gist(events)));
    const found = opened.get(key) ?? "";
    const story = typeof found === "string" ? note(found) : timeline(found);
    const summary = h("summary", { class: "event" }, gist(events));
    return h("li", { "data-key": key }, h("details", { ontoggle: (event) => toggle(key, event) }, summary, story));
  }

  function draw(): void {
    const rows = new Map<string, EventRecord[]>();
    for (const event of feed.events) {
      const key = event.request_id ?? String(event.id);
      rows.set(key, [event, ...(rows.get(key) ?? [])]);
    }
    const nothing = filter.value ? "No events of this kind." : "No events yet. Every repair and retry will show here.";
    patch(
      list,
      rows.size
        ? h("ol", { class: "events" }, [...rows].map(row))
        : empty(feed.cursor === undefined ? "Loading…" : nothing),
      problem && h("p", { class: "problem", role: "alert", "data-key": "problem" }, problem),
      feed.hasOlder &&
        h(
          "footer",
          {},
          button("Show older", () => show(feed.extend())),
        ),
    );
  }

  return {
    element: section("events", "Events", filter, list),
    async poll(): Promise<void> {
      await feed.poll(inUse);
      problem = "";
      draw();
    },
  };
}

/** A request's events, oldest first, as one line: an alert if there is one, else the last decision. */
function gist(events: EventRecord[]): Child {
  const main = events.find(({ alert }) => alert) ?? events.at(-1);
  if (!main) return null;
  const others = events.length > 1 && h("small", {}, ` +${events.length - 1} more`);
  return [
    badge(main.type, main.alert ? "bad" : undefined),
    h("span", {}, isolated(main.message), others),
    when(main.time),
  ];
}
