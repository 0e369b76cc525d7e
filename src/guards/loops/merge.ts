import { type Message, textOf } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { readUserInput } from "./content.ts";
import { readTurns, sample } from "./history.ts";
import { dropPassingNote } from "./passing-note.ts";
import { WAITING_FACTOR, waits } from "./repeats.ts";
import type { LoopWindow, WindowTurn } from "./window.ts";

export const EMPTY_WINDOW: LoopWindow = { version: 1, opening: "", carried: 0, turns: [] };

/**
 * The window after a request. The request's own history is the truth; the stored window only supplies the turns that
 * the client has trimmed away before it. Where nothing changed, the result is `stored` itself.
 */
export function updateWindow(request: Message[], stored: LoopWindow, size: number): LoopWindow {
  const { history: messages, ending } = dropPassingNote(request, stored.ending);
  const first = messages.find(({ role }) => role === "user" || role === "assistant");
  const opening = first?.role === "user" ? fingerprint(sample(textOf(first.content))) : "";
  let carried = readTurns(messages, size, stored.turns);
  if (!carried.length) return afterFreshStart(stored, opening);

  const continues = sameConversation(stored, opening, first);
  const trimmed = () => (continues ? stored.turns.slice(0, positionOf(carried, stored)) : []);
  let turns = [...trimmed(), ...carried].slice(-size);
  if (turns.some(waits)) {
    carried = readTurns(messages, size * WAITING_FACTOR, stored.turns);
    turns = [...trimmed(), ...carried].slice(-size * WAITING_FACTOR);
  }
  const window: LoopWindow = {
    version: 1,
    opening: (continues && stored.opening) || opening,
    carried: carried.length,
    turns,
    ...(ending && { ending }),
  };
  return unchanged(window, stored) ? stored : window;
}

/** A request with no turn runs the same task afresh, or is a side request, such as for a title. */
function afterFreshStart(stored: LoopWindow, opening: string): LoopWindow {
  if (!stored.turns.length) return stored;
  if (opening === stored.opening) return EMPTY_WINDOW;
  return stored.carried ? { ...stored, carried: 0 } : stored;
}

function sameConversation(stored: LoopWindow, opening: string, first: Message | undefined): boolean {
  if (opening && opening === stored.opening) return true;
  // After a side request, a history that has lost its opening could belong to either conversation.
  if (!first || !stored.carried) return false;
  if (!opening) return true;
  // A trimmed history may open with a user message from the middle.
  const { heard } = readUserInput([first]);
  return stored.turns.some((turn) => turn.heard === heard && (heard || !turn.calls.length));
}

/** How many stored turns come before the request's own. In doubt the answer is low, so that none counts twice. */
function positionOf(carried: WindowTurn[], { turns, carried: before }: LoopWindow): number {
  const previous = turns.length - before;
  for (let start = previous; start < turns.length; start++) {
    const overlap = turns.slice(start);
    const retriesOrAdvances = start === previous || overlap.length < carried.length;
    if (retriesOrAdvances && overlap.every((turn, index) => turn.id === carried[index]?.id)) return start;
  }
  // A client that sends only its last turn cannot rewind: an older id here is a reused one.
  if (before === 1 && carried.length === 1) return turns.length;
  const rewoundTo = turns.findIndex((turn) => turn.id === carried[0]?.id);
  if (rewoundTo >= 0) return rewoundTo;
  // A request adds one turn at most. Several unknown ones are another conversation, or a rewritten history.
  return carried.length === 1 ? turns.length : 0;
}

function unchanged(window: LoopWindow, stored: LoopWindow): boolean {
  const same = (turn: WindowTurn, other: WindowTurn | undefined) =>
    turn === other || (turn.id === other?.id && JSON.stringify(turn) === JSON.stringify(other));
  return (
    window.opening === stored.opening &&
    window.carried === stored.carried &&
    JSON.stringify(window.ending) === JSON.stringify(stored.ending) &&
    window.turns.length === stored.turns.length &&
    window.turns.every((turn, index) => same(turn, stored.turns[index]))
  );
}
