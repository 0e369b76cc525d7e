// Prints the soak's verdicts, and sets the exit code.
import type { TurnRecord } from "./agents.ts";

export function check(name: string, figure: number | string, kept: boolean): void {
  console.log(`${kept ? "ok  " : "FAIL"} ${name.padEnd(58)} ${figure}`);
  if (!kept) process.exitCode = 1;
}

export const checkNone = (name: string, count: number) => check(name, count, count === 0);

export function checkEmpty(name: string, found: string[]): void {
  checkNone(name, found.length);
  for (const line of found.slice(0, 10)) console.log(`       ${line}`);
}

export function checkShare(
  name: string,
  records: TurnRecord[],
  holds: (turn: TurnRecord) => boolean,
  atLeast: number,
): void {
  const misses = records.filter((turn) => !holds(turn));
  const part = records.length - misses.length;
  const kept = part >= records.length * atLeast;
  check(name, `${part} of ${records.length} (${((100 * part) / (records.length || 1)).toFixed(2)}%)`, kept);
  const kinds = Map.groupBy(
    kept ? [] : misses,
    ({ ending, type, tier, reason = "" }) => `${ending} ${type ?? tier} ${reason}`,
  );
  for (const [kind, turns] of kinds) console.log(`       ${turns.length} × ${kind}`);
}
