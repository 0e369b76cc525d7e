// A run's figures. They come from the books of the agents and the stand-ins, and never from the gateway's own.
import type { Generation } from "../../test/stand-ins/index.ts";
import { sum } from "../support/sum.ts";
import type { RunRecord } from "./run.ts";
import type { Turn } from "./turns.ts";

/** A turn that failed is not local, and nor is one for which the cloud was called at all. */
const isLocal = ({ ending, bills }: Turn) => ending !== "failed" && bills.length === 0;

export function measure({ turns, books, interrupted, strayUsd, minutes }: RunRecord) {
  const awake = turns.filter((turn) => !turn.asleep);
  const lastReplies = new Set(turns.filter(isLocal).map(({ replies }) => replies.at(-1)?.reply));
  const faulty = new Set(turns.flatMap(({ replies }) => replies.filter((it) => it.faulty).map(({ reply }) => reply)));
  const delivered = ({ reply, ending }: Generation) => ending === "completed" && lastReplies.has(reply);
  const unused = books.generations.filter((it) => !delivered(it) && !faulty.has(it.reply));
  const lostToSleep = sum(unused, (it) => interrupted.get(it) ?? 0);
  const failedLoads = books.loads.filter(({ ending }) => ending !== "loaded");
  return {
    awake: awake.length,
    local: awake.filter(isLocal).length,
    failed: turns.filter(({ ending }) => ending === "failed").length,
    cut: books.generations.filter((it) => it.cut && delivered(it)).length,
    broken: turns.filter(({ ending }) => ending === "broken").length,
    compactions: turns.filter(({ summary }) => summary).length,
    macSeconds: sum([...books.generations, ...books.loads], ({ seconds }) => seconds),
    thrownAway: sum([...unused, ...failedLoads], ({ seconds }) => seconds) - lostToSleep,
    lostToSleep,
    loads: books.loads.length,
    usd:
      strayUsd +
      sum(
        awake.flatMap(({ bills }) => bills),
        ({ usd }) => usd,
      ),
    minutes,
    /** Why turns left home or failed, and which work was thrown away. */
    notes: [
      ...turns.filter((turn) => turn.ending !== "answered" || (!turn.asleep && !isLocal(turn))).map(describeTurn),
      ...unused.map((it) => describeGeneration(it, turns, interrupted.has(it))),
      `loads: ${books.loads.map(({ model, context, ending }) => `${model} at ${context} ${ending}`).join(", ")}`,
    ],
  };
}

export type Figures = ReturnType<typeof measure>;

function describeTurn({ id, ending, bills, replies, errors, info }: Turn): string {
  const attempts = info?.attempts.map(({ tier, outcome, reason }) => `${tier}: ${reason ?? outcome}`) ?? [];
  const faults = replies.filter((it) => it.faulty).length;
  const story = [...errors.map((error) => error.slice(0, 300)), ...attempts].join(" | ");
  return `${id} ${ending}, with ${faults} faulty replies and ${bills.length} cloud calls: ${story}`;
}

function describeGeneration(generation: Generation, turns: Turn[], slept: boolean): string {
  const { shown, seconds, ending, promptTokens, cachedTokens, outputTokens } = generation;
  const turn = turns.find(({ replies }) => replies.some(({ reply }) => reply === generation.reply));
  const tokens = `${promptTokens} in, ${cachedTokens} cached, ${outputTokens} out`;
  const reasons = turn?.info?.attempts.flatMap(({ reason }) => reason ?? []).join(" | ") ?? "";
  return `${turn?.id ?? "no turn"} threw away ${seconds.toFixed(0)} s of ${shown.model}: ${ending}${slept ? " after sleep" : ""}, ${tokens}. ${reasons}`;
}
