import { type Message, textOf } from "../../shared/chat.ts";
import type { LoopWatch } from "../types.ts";
import { judgeCalls, type LoopSettings, NORMAL, textJudge } from "./judge.ts";
import { EMPTY_WINDOW, updateWindow } from "./merge.ts";
import type { LoopWindow } from "./window.ts";

/** Takes a request's history into its conversation's window, and judges the replies to that request. */
export function watchLoops(
  messages: Message[],
  stored: LoopWindow | undefined,
  settings: LoopSettings,
): LoopWatch<LoopWindow> {
  const known = stored?.version === 1 ? stored : EMPTY_WINDOW;
  const window = settings.enabled ? updateWindow(messages, known, settings.window_size) : known;
  // A request that carries no turn stands alone, however often it is sent.
  if (!settings.enabled || !window.carried) return { window, before: NORMAL, holdText: false, judge: () => NORMAL };

  const text = textJudge(window.turns, settings);
  return {
    window,
    before: text.past(() => textOf(messages.findLast(({ role }) => role === "assistant")?.content)),
    holdText: text.atLimit,
    judge: (choice) =>
      choice.toolCalls.length ? judgeCalls(choice.toolCalls, window.turns, settings) : text.judge(choice.text),
  };
}
