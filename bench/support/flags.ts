import { parseArgs } from "node:util";

const OPTIONS = {
  /** Another checkout of Hearthgate. `compare` runs it beside this one, and `day` in place of this one. */
  checkout: { type: "string" },
  // The rest are for `day`.
  servers: { type: "string", default: "ollama,lm-studio,llama.cpp,mlx" },
  agents: { type: "string", default: "1,3,6" },
  turns: { type: "string", default: "120" },
  seed: { type: "string", default: "1" },
  "at-once": { type: "string", default: "3" },
  "no-peer": { type: "boolean" },
  /** Says why each turn left home, and which work was thrown away. */
  explain: { type: "boolean" },
} as const;

export const readArguments = () => parseArgs({ options: OPTIONS, allowPositionals: true });

export type Flags = ReturnType<typeof readArguments>["values"];

export function positive(flag: string, text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new Error(`--${flag} takes a whole number above 0.`);
  return Number(text);
}
