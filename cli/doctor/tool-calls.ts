// One real tool call on each local tier, through the gateway, as an agent would make it.
import { rows } from "../../local-agent/json-fields.ts";
import type { Attempt } from "../../src/shared/attempts.ts";
import { field } from "../../src/shared/json.ts";
import { ask, isModelList } from "../ask.ts";
import { type Finding, failure, type Installation, localTargets, ok, skipped, warning } from "./finding.ts";
import { askLocalTier } from "./local-request.ts";
import { refresh } from "./worker.ts";

const TOOL = {
  type: "function",
  function: {
    name: "get_weather",
    description: "Gets the present weather in a city.",
    parameters: { type: "object", properties: { city: { type: "string" } }, required: ["city"] },
  },
};

const OTHER_MODEL = "Use a model trained for tool calls, or list this one under tool_calling.unsupported_models.";
const PATH_FAULT = "Fix the failures above. If there are none, `hearthgate service status` names the logs.";

const FIXES: Partial<Record<NonNullable<Attempt["category"]>, string>> = {
  tool_validation_failure: OTHER_MODEL,
  runaway_output: OTHER_MODEL,
  timeout: "Use a smaller model, or raise reliability.timeouts.first_token_seconds.",
  model_unavailable: "Download the model, or correct the tier's `model`.",
  circuit_open: "It failed recently, and is tried again soon. `hearthgate status` says when.",
  rate_limited: "The Mac is busy. Try again when it is not.",
  memory_pressure: "Unload a model, or close other programs.",
  context_overflow: "Load the model with a longer context.",
  budget_exceeded: "Raise reliability.token_budget, or wait.",
};

export async function* checkToolCalls(installation: Installation): AsyncIterable<Finding> {
  const { config, secrets, url } = installation;
  const listing = await ask(`${url}/v1/models`, { key: secrets.HEARTHGATE_API_KEY });
  if (!isModelList(listing)) return yield skipped("They need the gateway.");
  const known = rows(listing.body, "data").map(({ id }) => id);
  for (const tier of new Set(localTargets(config).map((target) => target.tier))) {
    // The gateway would take a name that it does not know for `auto`.
    yield known.includes(tier)
      ? await callTool(installation, tier)
      : failure(`The gateway has no tier ${tier}.`, refresh(url));
  }
}

async function callTool(installation: Installation, tier: string): Promise<Finding> {
  const { url } = installation;
  const request = { prompt: "Call get_weather for Oslo.", tools: [TOOL], tool_choice: "required" };
  const { status, outcome, body, attempts, answeredBy, seconds } = await askLocalTier(installation, tier, request);
  // Only the gateway's model lists tell that a model behind LiteLLM, for example, is cloud-backed.
  if (status === 403 && body.error) return skipped(`${tier} counts as cloud, so a call could cost money.`);
  const faults = attempts.filter((attempt) => attempt.tier === tier && attempt.category);
  const [call] = rows(rows(body, "choices")[0]?.message, "tool_calls");

  if (answeredBy === tier && call) {
    const text = `${tier} made a valid call in ${seconds} s`;
    const [fault] = faults;
    return fault ? warning(`${text}, but first: ${fault.reason}.`, fixFor(fault, url)) : ok(`${text}.`);
  }
  if (answeredBy === tier) return failure(`${tier} answered without calling the tool.`, OTHER_MODEL);
  const fault = faults.at(-1);
  const why = fault?.reason ?? field(body.error, "message") ?? outcome;
  return failure(`${tier} failed: ${why}.${answeredBy ? ` ${answeredBy} answered instead.` : ""}`, fixFor(fault, url));
}

function fixFor(fault: Attempt | undefined, url: string): string {
  if (/secret|service token/.test(fault?.reason ?? "")) return `The gateway's credentials differ. ${refresh(url)}`;
  return (fault?.category && FIXES[fault.category]) ?? PATH_FAULT;
}
