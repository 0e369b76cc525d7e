import { join } from "node:path";
import { type Message, textOf } from "../src/shared/chat.ts";
import { CHAT } from "./chat.ts";
import { allOf, type Figure, type Harness, readJsonLines, withGateway } from "./harness.ts";

interface Run {
  id: string;
  success: boolean;
  tools: object[] | null;
  messages: Message[];
  loop_at: number | null;
}

interface Stop {
  /** The index of the message that was refused. */
  at: number;
  type: string;
}

export function agentRuns(dataDir: string): Promise<Figure[]> {
  return measureRuns(join(dataDir, "agent-runs.jsonl"), { loopsCaught: 0.95, healthyStopped: 2 });
}

/** Replays a file of runs. The bounds are a share of its loops, and a number of its healthy runs. */
export async function measureRuns(
  file: string,
  bounds: { loopsCaught: number; healthyStopped: number },
): Promise<Figure[]> {
  const runs = await readJsonLines<Run>(file);
  const stops = new Map<Run, Stop | undefined>();
  // A recording cannot mend a faulty call when it is asked again, so calls go unchecked.
  await withGateway({ tool_validation: { enabled: false } }, async (harness) => {
    for (const run of runs) stops.set(run, await replay(harness, run));
  });
  const label = (run: Run) =>
    `${run.id}: ${stops.get(run)?.type ?? "not stopped"} at message ${stops.get(run)?.at ?? run.loop_at}`;
  const loops = runs.filter((run) => run.loop_at !== null);
  const missed = loops.filter((run) => (stops.get(run)?.at ?? Infinity) > (run.loop_at ?? 0));
  const stoppedOf = (name: string, success: boolean) => {
    const unlabelled = runs.filter((run) => run.loop_at === null && Boolean(run.success) === success);
    const misses = unlabelled.filter((run) => stops.get(run)).map(label);
    return { name, value: misses.length, of: unlabelled.length, misses };
  };
  const failed = stoppedOf("failed runs without a label stopped", false);
  return [
    {
      ...allOf("labelled loops caught in time", loops.length, missed.map(label)),
      atLeast: Math.ceil(bounds.loopsCaught * loops.length),
    },
    { ...stoppedOf("healthy runs stopped", true), atMost: bounds.healthyStopped },
    ...(failed.of ? [{ ...failed, misses: [] }] : []),
  ];
}

/** Plays each recorded reply to the history before it, up to the first that a guard refuses. */
async function replay({ send }: Harness, { id, tools, messages }: Run): Promise<Stop | undefined> {
  for (const [at, { role, content, tool_calls }] of messages.entries()) {
    if (role !== "assistant" || at === 0) continue;
    const request = { model: "auto", messages: messages.slice(0, at), tools: tools ?? undefined };
    const { status, text } = await send(CHAT, request, [{ message: { content: textOf(content), tool_calls } }], id);
    if (status === 422) return { at, type: JSON.parse(text).error.type };
    if (status !== 200) throw new Error(`Message ${at} of ${id} got status ${status}: ${text}`);
  }
  return undefined;
}
