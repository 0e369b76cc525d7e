import type { ChatRequest } from "../../shared/chat.ts";
import { clip } from "../../shared/clip.ts";
import type { Rejection, ReplyGuard } from "../types.ts";
import { createPlausibilityCheck } from "./arguments/plausibility.ts";
import { completeCalls, type Draft } from "./draft.ts";
import { type Expectations, review } from "./review.ts";
import type { Settings } from "./settings.ts";
import { shownIn } from "./shown.ts";
import { readFormat } from "./structured-output.ts";
import { createGate, OPEN_GATE } from "./text/gate.ts";
import { readToolChoice, type ToolChoice } from "./tool-choice.ts";
import { createToolbox } from "./toolbox.ts";
import type { Fault } from "./wording.ts";

const NO_TOOLS: ToolChoice = { mode: "auto", single: false };

/** Every request pays for this call, so it looks at no tool and compiles no schema. */
export function createReplyGuard(request: ChatRequest, settings: Settings): ReplyGuard {
  const warnings = new Set<string>();
  const warn = (warning: string) => void warnings.add(warning);
  const offered = request.tools ?? [];
  const choice = offered.length ? readToolChoice(request) : NO_TOOLS;
  const wasShown = shownIn(request.messages);
  const expected: Expectations = {
    settings,
    choice,
    mayCall: offered.length > 0 && choice.mode !== "none",
    offersType: (type) => offered.some((tool) => tool.type === type),
    tools: createToolbox(offered, warn),
    format: readFormat(request, warn),
    wasShown,
    implausible: createPlausibilityCheck(wasShown),
  };
  const holdText = choice.mode === "required" || expected.format !== undefined;
  return {
    gate: () => (settings.enabled ? createGate(expected.mayCall ? expected.tools : undefined, holdText) : OPEN_GATE),
    judge(answer) {
      const draft: Draft = { ...answer, repairs: [] };
      const fault = settings.enabled && review(draft, expected);
      if (fault) return { kind: "reject", ...rejection(fault, expected) };
      completeCalls(draft);
      const { repairs, ...accepted } = draft;
      return {
        kind: "accept",
        choice: accepted,
        repairs: settings.enabled && settings.repair ? [...new Set(repairs)] : [],
      };
    },
    warnings: () => [...warnings],
  };
}

/** The model never sees the reply that failed, so the correction tells the whole story. */
function rejection({ reason, detail }: Fault, expected: Expectations): Rejection {
  const sentences = [
    `Your previous attempt at this reply was discarded, and no tool ran: ${reason}.`,
    detail,
    ...options(expected),
  ];
  return { reason, correction: sentences.filter(Boolean).join("\n") };
}

function options({ mayCall, choice, tools, format }: Expectations): string[] {
  const names = mayCall ? (choice.allowed ?? tools.names()).join(", ") : "";
  if (choice.mode === "required") return [`Reply with a call to one of these tools: ${names}.`];
  return [
    mayCall ? `The tools you can call are: ${names}.` : "Answer without calling a tool.",
    format ? `An answer must be nothing but JSON that fits ${clip(JSON.stringify(format.schema), 2000)}` : "",
  ];
}
