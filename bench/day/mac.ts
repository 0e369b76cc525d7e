// The Mac: two models that do not fit in memory together, and how they go wrong. Every figure here is assumed.
import { type Reply, type Script, STAND_INS, type StandInKind } from "../../test/stand-ins/index.ts";
import type { Dice } from "../support/dice.ts";
import { faultyReply } from "../support/recorded-faults.ts";
import { turnShown, underGrammar, unparsable } from "../support/script.ts";
import type { Clock } from "../time/clock.ts";
import type { Turn, Turns } from "./turns.ts";
import { DAY_FAULTS, textOf } from "./work.ts";

const SMALL = { id: "coder:8b", sizeGb: 5, trainedContext: 65_536, loadSeconds: 5, promptSpeed: 600, outputSpeed: 50 };
const LARGE = { id: "coder:24b", sizeGb: 14, loadSeconds: 12, promptSpeed: 250, outputSpeed: 22 };

/** The share of calls that go wrong: at first, and in a retry by a model that has just erred. */
const FAULT_RATE = 0.1;
const REPEAT_RATE = 0.3;
/** Of the faults, those that the server cannot parse. The rest are recorded replies. */
const UNPARSABLE_SHARE = 0.25;

/** Each server has its own defaults. llama.cpp serves one model, and mlx_lm takes no images. */
export function modelsOn(kind: StandInKind) {
  const models = kind === "llama.cpp" ? [SMALL] : [SMALL, { ...LARGE, vision: kind !== "mlx" }];
  return models.map((model) => ({ ...model, thinking: true }));
}

export function startMac(kind: StandInKind, clock: Clock, turns: Turns, dice: Dice) {
  const script: Script = (shown) => {
    const turn = turnShown(turns, shown.messages);
    if (!turn) return "OK";
    const draw = `${turn.id} ${turn.replies.length}`;
    const reasoning = textOf("prose", dice.between(`think ${draw}`, 20, 200), dice.roll(`thought ${draw}`));
    const right = { reasoning, ...turn.meant };
    const rate = turn.replies.at(-1)?.faulty ? REPEAT_RATE : FAULT_RATE;
    const errs = !shown.grammar && turn.meant.calls.length > 0 && dice.roll(`fault ${draw}`) < rate;
    const made = errs ? fault(right, draw, dice) : { reply: underGrammar(shown, right), faulty: false };
    turn.replies.push(made);
    return made.reply;
  };
  return STAND_INS[kind]({ models: modelsOn(kind), clock, script });
}

function fault(right: Reply, draw: string, { roll, pick }: Dice): Turn["replies"][number] {
  if (roll(`unparsable ${draw}`) < UNPARSABLE_SHARE)
    return { reply: unparsable(right), faulty: true, repaired: right.calls };
  const recorded = pick(`recorded ${draw}`, DAY_FAULTS);
  return { reply: faultyReply(recorded), faulty: true, repaired: recorded.calls };
}
