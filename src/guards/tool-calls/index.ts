import type { ChatRequest, Choice } from "../../shared/chat.ts";
import { clip } from "../../shared/clip.ts";
import { readToolChoice, type ToolChoice } from "../../shared/tool-choice.ts";
import type { Rejection, ReplyGuard } from "../types.ts";
import { completeCalls, type Draft } from "./draft.ts";
import { Doubt, type Fault } from "./fault.ts";
import { keptText, OFFER_TO_KEEP } from "./keep-text.ts";
import { type Expectations, review } from "./review.ts";
import type { ValidationSettings } from "./settings.ts";
import { shownIn } from "./shown.ts";
import { readFormat } from "./structured-output.ts";
import { createGate, OPEN_GATE } from "./text/gate.ts";
import { createToolbox } from "./toolbox.ts";

const QUOTED_LENGTH = 1000;
const NO_TOOLS: ToolChoice = { mode: "auto", single: false };

/** Every request pays for this call, so it looks at no tool and compiles no schema. */
export function createReplyGuard(request: ChatRequest, settings: ValidationSettings): ReplyGuard {
  const warnings = new Set<string>();
  const warn = (warning: string) => void warnings.add(warning);
  const offered = request.tools ?? [];
  const choice = offered.length ? readToolChoice(request) : NO_TOOLS;
  const questioned = new Set<Doubt["topic"]>();
  /** The reply whose text the model was last offered to keep. */
  let offer: Choice | undefined;
  const expected: Expectations = {
    settings,
    choice,
    mayCall: offered.length > 0 && choice.mode !== "none",
    offersType: (type) => offered.some((tool) => tool.type === type),
    tools: createToolbox(offered, warn),
    format: readFormat(request, warn),
    wasShown: shownIn(request.messages),
    isWorking: () => request.messages.some(({ role }) => role === "tool"),
    questioned,
  };
  const holdText = choice.mode === "required" || expected.format !== undefined;
  return {
    gate() {
      if (!settings.enabled) return OPEN_GATE;
      return createGate(expected.mayCall ? expected.tools : undefined, holdText || offer !== undefined);
    },
    judge(answer) {
      const draft: Draft = { ...(keptText(answer, offer) ?? answer), repairs: [] };
      const fault = settings.enabled && review(draft, expected);
      if (fault instanceof Doubt) {
        questioned.add(fault.topic);
        const mayKeep = fault.topic === "call_in_text" && !answer.toolCalls.length && answer.text.trim();
        if (mayKeep) offer = answer;
        return { kind: "reject", doubt: true, ...question(fault, answer.text, Boolean(mayKeep)) };
      }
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

function question({ topic, reason, detail }: Doubt, text: string, mayKeep: boolean): Rejection {
  const quotes = mayKeep || topic === "announcement";
  const sentences = [
    `Your previous attempt at this reply was held back, and no tool ran: ${reason}.`,
    quotes && `It ended with: ${JSON.stringify(text.trim().slice(-QUOTED_LENGTH).toWellFormed())}`,
    detail,
    mayKeep && OFFER_TO_KEEP,
  ];
  return { reason, correction: sentences.filter(Boolean).join("\n") };
}

/** The model does not see the reply that failed, so the correction says all that it needs to know. */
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
