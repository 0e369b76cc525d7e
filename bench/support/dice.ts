import { createHash } from "node:crypto";

/** Draws by name, so that a run's choices do not depend on how its requests interleave. */
export function dice(seed: string) {
  const roll = (name: string) => createHash("sha256").update(`${seed} ${name}`).digest().readUInt32BE() / 2 ** 32;
  return {
    roll,
    between: (name: string, least: number, most: number) => least + Math.floor(roll(name) * (most - least + 1)),
    pick: <T>(name: string, items: T[]) => items[Math.floor(roll(name) * items.length)] as T,
  };
}

export type Dice = ReturnType<typeof dice>;
