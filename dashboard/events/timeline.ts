import { count, facts } from "../../src/explain/numbers.ts";
import type { RequestTimeline } from "../../src/shared/admin-api.ts";
import type { ReportedAttempt } from "../../src/shared/events.ts";
import { type Child, h } from "../ui/dom.ts";
import { duration, exact, usd } from "../ui/format.ts";
import { badge, bar, isolated, note } from "../ui/parts.ts";
import { toneOf, words } from "../ui/words.ts";

export function timeline(request: RequestTimeline): HTMLElement {
  const { attempts, events, repairs } = request;
  const total = attempts.reduce((sum, { latency_ms }) => sum + latency_ms, 0) || 1;
  let elapsed = 0;
  const steps = attempts.map((attempt) => {
    const start = elapsed;
    elapsed += attempt.latency_ms;
    return step(attempt, bar([start / total, "--track"], [attempt.latency_ms / total || 0.001, "--tone"]));
  });
  const about: [string, Child][] = [
    ["Result", facts(words(request.result), request.tier, duration(request.latency_ms))],
    ["Cost", facts(`${count(request.tokens)} tokens`, request.usd > 0 && usd(request.usd))],
    ["Repairs", repairs.join(", ")],
    ["Key", request.client.name],
    ["Session", request.session.name],
    ["Started", exact(request.started_at)],
    ["Request", h("code", {}, request.request_id)],
  ];
  const terms = about.map(([term, value]) => value && [h("dt", {}, term), h("dd", {}, value)]);
  const decisions = events.map(({ message }) => h("li", {}, isolated(message)));
  return h(
    "div",
    { class: "timeline" },
    h(
      "div",
      {},
      h("h3", {}, "Attempts"),
      steps.length ? h("ol", { class: "attempts", "aria-label": "Attempts" }, steps) : note("No model was called."),
      decisions.length > 1 && [h("h3", {}, "Decisions"), h("ol", { class: "decisions" }, decisions)],
    ),
    h("dl", {}, terms),
  );
}

function step(attempt: ReportedAttempt, span: HTMLElement): HTMLElement {
  const { tier, model, key, outcome, category, reason, calls, latency_ms } = attempt;
  const why = facts(category && words(category), reason, calls === "repaired" && "Its tool calls were repaired");
  return h(
    "li",
    { class: toneOf(outcome) },
    h("p", {}, h("strong", {}, isolated(tier)), " ", isolated(facts(model, key && `key ${key}`)), " ", badge(outcome)),
    span,
    note(duration(latency_ms)),
    why && note(isolated(why)),
  );
}
