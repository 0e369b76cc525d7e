import { clip } from "../../src/shared/clip.ts";
import { SECOND } from "../../src/shared/time.ts";
import { plain, table } from "../terminal.ts";
import { chainYaml, chooseChain, PASSES_NEEDED } from "./chain.ts";
import { type ModelResult, OUTCOMES, totals } from "./results.ts";
import { TASKS } from "./tasks/index.ts";

const LONGEST_MESSAGE = 200;

export function textReport(results: ModelResult[], stopped: boolean): string {
  const parts = [
    stopped && "The trial was stopped. These are the results so far.",
    results.length > 0 && summary(results),
    results.flatMap(notes).map(plain).join("\n"),
    advice(results, stopped),
  ];
  return parts.filter(Boolean).join("\n\n");
}

function summary(results: ModelResult[]): string {
  const rows = results.map((result) => ({ ...result, ...totals(result), run: result.tasks.length }));
  return table(rows, {
    MODEL: ({ model }) => model.id,
    BARE: ({ bare, run }) => (run ? `${bare}/${run}` : null),
    GUARDED: ({ guarded, run }) => (run ? `${guarded}/${run}` : null),
    REPAIRED: ({ repairedCalls, run }) => (run ? repairedCalls : null),
    RETRIES: ({ retries, run }) => (run ? retries : null),
    "TOKENS/S": ({ speed }) => speed.output,
    "S/TASK": ({ taskMs }) => taskMs && (taskMs / SECOND).toFixed(1),
    CONTEXT: ({ model }) => model.contextLength,
  });
}

/** Why a model has not run every task, and what it failed through the guards. */
function notes({ model, status, message, tasks }: ModelResult): string[] {
  const quoted = (text?: string) => (text ? `: ${clip(text, LONGEST_MESSAGE)}` : "");
  const done = `${tasks.length} of ${TASKS.length} tasks`;
  if (status === "not_started") return [`${model.id}: not started`];
  if (status !== "complete" && status !== "stopped" && status !== "running") {
    return [`${model.id}: ${OUTCOMES[status]}${tasks.length > 0 ? `, given up after ${done}` : ""}${quoted(message)}`];
  }
  const failed = tasks.filter(({ guarded }) => guarded.outcome !== "passed");
  const failures = [...Map.groupBy(failed, ({ guarded }) => guarded.outcome)].map(([outcome, group]) => {
    const which = group.length > TASKS.length / 3 ? `${group.length} tasks` : group.map(({ id }) => id).join(", ");
    const why = outcome === "server_error" ? quoted(group[0]?.guarded.message) : "";
    return `${model.id}: ${OUTCOMES[outcome]} in ${which}${why}`;
  });
  return status === "stopped" ? [`${model.id}: stopped after ${done}`, ...failures] : failures;
}

function advice(results: ModelResult[], stopped: boolean): string {
  const models = chooseChain(results).map(({ model }) => model.id);
  if (models.length === 0) {
    const none = `No model passed ${PASSES_NEEDED} tasks through the guards, so there is no chain to suggest.`;
    const wasJudged = !stopped && results.some(({ status }) => status === "complete" || status === "no_tools");
    return wasJudged ? `${none}\nTry a larger model, or one that is trained to call tools.` : none;
  }
  return [
    "# Save this as hearthgate.yaml. If you have one, replace only its tiers and its chain.",
    chainYaml(models),
  ].join("\n");
}
