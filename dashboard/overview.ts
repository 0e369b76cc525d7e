import { type Api, isRefusal, messageOf } from "./api.ts";
import { createCharts } from "./charts/charts.ts";
import { createEventList } from "./events/event-list.ts";
import { attention } from "./panels/attention.ts";
import { clientKeys } from "./panels/client-keys.ts";
import { cloudCauses } from "./panels/cloud-causes.ts";
import { headline } from "./panels/headline.ts";
import { health } from "./panels/health.ts";
import { models } from "./panels/models.ts";
import { rangePicker } from "./panels/range-picker.ts";
import { SESSIONS_AT_FIRST, sessions } from "./panels/sessions.ts";
import { createTopBar } from "./panels/top-bar.ts";
import { type Depth, startPolling } from "./poller.ts";
import { type Controls, loadSnapshot, type Snapshot, type View } from "./snapshot.ts";
import { h } from "./ui/dom.ts";
import { patch } from "./ui/patch.ts";

/** The signed-in page. */
export function showOverview(api: Api, signOut: (reason?: string) => void): void {
  const life = new AbortController();
  const view: View = { range: "24h", sessionLimit: SESSIONS_AT_FIRST };
  let latestLoad = 0;

  const reload = () => void refresh("everything");
  const changeView = (change: Partial<View>) => {
    Object.assign(view, change);
    reload();
  };
  const leave = (reason?: string) => {
    life.abort();
    signOut(reason);
  };

  const topBar = createTopBar(reload, leave);
  const charts = createCharts(life.signal);
  const events = createEventList(api);
  const [summary, figures, condition, access] = [h("div"), h("div"), h("div"), h("div")];
  const lead = h("div", { class: "lead" }, summary, rangePicker(view.range, changeView));
  const main = h("main", { hidden: true }, lead, figures, charts.element, condition, events.element, access);
  const controls: Controls = {
    api,
    changed(message) {
      topBar.announce(message);
      reload();
    },
  };

  function draw(snapshot: Snapshot): void {
    main.hidden = false;
    patch(summary, attention(snapshot));
    patch(figures, headline(snapshot), cloudCauses(snapshot.stats));
    patch(condition, health(snapshot.status), models(snapshot));
    patch(access, clientKeys(snapshot, controls), sessions(snapshot, controls, changeView));
    charts.draw(snapshot);
  }

  async function loadAndDraw(): Promise<void> {
    const load = ++latestLoad;
    const snapshot = await loadSnapshot(api, view);
    // A slow answer must not paint over a newer one.
    if (load === latestLoad && !life.signal.aborted) draw(snapshot);
  }

  async function refresh(depth: Depth): Promise<"ok" | "failed"> {
    try {
      await Promise.all([events.poll(), depth === "everything" && loadAndDraw()]);
      topBar.connected();
      return "ok";
    } catch (error) {
      if (!isRefusal(error)) topBar.disconnected(messageOf(error));
      else if (!life.signal.aborted) leave("The gateway no longer accepts this admin key. Enter the current one.");
      return "failed";
    }
  }

  document.body.replaceChildren(topBar.element, main);
  startPolling(refresh, life.signal);
}
