import { compact, count, plural } from "../../src/explain/numbers.ts";
import type { SessionSummary } from "../../src/shared/admin-api.ts";
import type { Controls, Snapshot, View } from "../snapshot.ts";
import { ask } from "../ui/dialog.ts";
import { h } from "../ui/dom.ts";
import { usd } from "../ui/format.ts";
import { button, empty, isolated, note, section, when } from "../ui/parts.ts";
import { type Column, table } from "../ui/table.ts";
import { words } from "../ui/words.ts";

export const SESSIONS_AT_FIRST = 8;
const SESSIONS_AT_MOST = 200;

export function sessions(
  { sessions, total }: Snapshot,
  controls: Controls,
  changeView: (change: Partial<View>) => void,
): HTMLElement {
  const columns: Column<SessionSummary>[] = [
    ["Session", (row) => [isolated(row.name), note(isolated(row.client.name), row.derived && " · sent no session id")]],
    ["Last turn", (row) => [words(row.last_result), row.last_tier && [" · ", isolated(row.last_tier)]]],
    ["Seen", (row) => when(row.last_seen_at)],
    ["Requests", (row) => count(row.requests), "number"],
    ["Tokens", (row) => compact(row.tokens), "number"],
    ["Cloud", (row) => usd(row.usd), "number"],
    ["Action", (row) => resetButton(row, controls), "action"],
  ];
  const content = total
    ? table(columns, sessions, (row) => row.id)
    : empty("No sessions yet. Each conversation of an agent appears here.");
  const expanded = sessions.length > SESSIONS_AT_FIRST;
  const toggle = () => changeView({ sessionLimit: expanded ? SESSIONS_AT_FIRST : SESSIONS_AT_MOST });
  const more = total > SESSIONS_AT_FIRST && h("footer", {}, button(expanded ? "Show fewer" : "Show more", toggle));
  const scope = sessions.length < total && note(`The latest ${count(sessions.length)} of ${plural(total, "session")}`);
  return section("sessions", "Sessions", scope, h("div", { class: "card rows" }, content, more));
}

function resetButton({ id, name }: SessionSummary, { api, changed }: Controls): HTMLElement {
  const effect = " starts afresh: its token budget, its loop history and the tier it stays on are forgotten.";
  const confirm = () =>
    ask({
      title: "Reset this session?",
      body: h("p", {}, h("strong", {}, isolated(name)), effect),
      action: "Reset session",
      submit: () => api(`/sessions/${encodeURIComponent(id)}/reset`, "POST"),
      done: () => changed(`Reset the session ${name}`),
    });
  return button("Reset", confirm, { "aria-label": `Reset ${name}` });
}
