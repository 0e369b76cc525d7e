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

/** The most that a load's time may be, over that of the checkout given with `--checkout`. */
const MOST_SLOWDOWN = 1.1;

export async function compare({ folder, upstream, flags: { checkout } }: Rig): Promise<void> {
  const peer = await startPeer(folder);
  peer.headers = { ...peer.headers, "x-portkey-provider": "openai", "x-portkey-custom-host": `${upstream.origin}/v1` };
  const ours = await startHearthgate(folder, upstream, false);
  const withAgent = await startHearthgate(folder, upstream, true);
  const pairs: [ours: Contender, other: Contender][] = [];
  if (checkout) {
    pairs.push([ours, await startHearthgate(folder, upstream, false, checkout)]);
    pairs.push([withAgent, await startHearthgate(folder, upstream, true, checkout)]);
  }
  const contenders = [upstream, peer, ...(checkout ? pairs.flat() : [ours, withAgent])];
  const slowdowns: Record<string, Record<string, string>> = {};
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
    slowdowns[load.name] = Object.fromEntries(
      pairs.map(([mine, other]) => [mine.name, slowdown(timings.get(mine) ?? [], timings.get(other) ?? [])]),
    );
  }
  console.log(`Milliseconds a request, median of ${ROUNDS} rounds`);
  console.table(rows);
  if (!checkout) return;
  console.log(
    `Time over that of ${checkout}, which must be at most ${MOST_SLOWDOWN}: median of the rounds, and their range`,
  );
  console.table(slowdowns);
}

/** The two ran next to each other in every round, so they are compared round by round. */
function slowdown(mine: Timing[], other: Timing[]): string {
  const ratios = mine.map(({ msPerRequest }, index) => msPerRequest / (other[index]?.msPerRequest ?? Number.NaN));
  const missed = !(median(ratios) <= MOST_SLOWDOWN);
  if (missed) process.exitCode = 1;
  return `${round(median(ratios))} (${round(Math.min(...ratios))} to ${round(Math.max(...ratios))})${missed ? " MISSED" : ""}`;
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
