// Time per request beside the peer's, in alternating rounds so that a noisy machine slows all alike.
import { startHearthgate, startPeer } from "./contenders.ts";
import { type Contender, drive, median, type Timing } from "./drive.ts";
import { CROWD, HISTORY, type Load, SMALL, STREAM } from "./loads.ts";
import type { Rig } from "./support/rig.ts";

const WARM_UP_ROUNDS = 4;
const ROUNDS = 9;

/** The most that Hearthgate's time may be, over the peer's. */
const BOUNDS: [Load, { must: number; aim: number }][] = [
  [SMALL, { must: 1.5, aim: 0.8 }],
  [HISTORY, { must: 1.5, aim: 0.6 }],
  [STREAM, { must: 1, aim: 0.5 }],
  [CROWD, { must: 1.5, aim: 0.8 }],
];

export async function compare({ folder, upstream }: Rig): Promise<void> {
  const peer = await startPeer(upstream);
  const ours = await startHearthgate(folder, upstream, false);
  const withAgent = await startHearthgate(folder, upstream, true);
  const contenders = [upstream, peer, ours, withAgent];
  const rows: Record<string, Record<string, number | string>> = {};
  for (const [load, { must, aim }] of BOUNDS) {
    const timings = await race(contenders, load);
    const of = (contender: Contender, field: keyof Timing) =>
      median(timings.get(contender)?.map((it) => it[field]) ?? []);
    const row = (figure: (contender: Contender) => number) =>
      Object.fromEntries(contenders.map((contender) => [contender.name, round(figure(contender))]));
    const ratio = (contender: Contender) => round(of(contender, "msPerRequest") / of(peer, "msPerRequest"));
    const verdict = ratio(ours) <= aim ? "aim met" : ratio(ours) <= must ? "must met" : "MISSED";
    const ratios = { Ratio: ratio(ours), "Ratio with agent": ratio(withAgent), Bound: `${must}, ${aim}: ${verdict}` };
    rows[load.name] = { ...row((contender) => of(contender, "msPerRequest")), ...ratios };
    if (load === STREAM)
      rows["added to its first token"] = row((it) => of(it, "firstByteMs") - of(upstream, "firstByteMs"));
    if (verdict === "MISSED") process.exitCode = 1;
  }
  console.log(`Milliseconds a request, median of ${ROUNDS} rounds`);
  console.table(rows);
}

async function race(contenders: Contender[], load: Load): Promise<Map<Contender, Timing[]>> {
  const timings = new Map(contenders.map((contender) => [contender, [] as Timing[]]));
  for (let turn = 0; turn < WARM_UP_ROUNDS + ROUNDS; turn++) {
    for (const contender of turn % 2 ? contenders.toReversed() : contenders) {
      const timing = await drive(contender, load);
      if (turn >= WARM_UP_ROUNDS) timings.get(contender)?.push(timing);
    }
  }
  return timings;
}

const round = (value: number) => Math.round(value * 100) / 100;
