// The day's work: what each turn should do, and what its tool then returns. Every figure here is assumed.
import { isDeepStrictEqual } from "node:util";
import type { Tool } from "../../src/shared/chat.ts";
import type { Call } from "../../test/stand-ins/index.ts";
import type { Dice } from "../support/dice.ts";
import { FAULT_CASES } from "../support/recorded-faults.ts";

/** Of the turns, those that write a whole file, and those that say something before their call. */
const WRITE_SHARE = 0.1;
const PREAMBLE_SHARE = 0.4;
/** Of the tool results, those that are a large file, a log full of digits, or come with a screenshot. */
const LARGE_SHARE = 0.08;
const LOG_SHARE = 0.15;
const IMAGE_SHARE = 1 / 60;

const tool = (name: string, description: string, fields: string[]): Tool => {
  const properties = Object.fromEntries(fields.map((field) => [field, { type: "string" }]));
  return {
    type: "function",
    function: { name, description, parameters: { type: "object", properties, required: fields } },
  };
};

const recordedTools = FAULT_CASES.flatMap(({ tools }) => tools);

/** The same on every turn, as an agent's are. They include the tools that the recorded faults call. */
export const TOOLS = [
  tool("read_file", "Read a file of the project.", ["path"]),
  tool("write_file", "Create or replace a file of the project.", ["path", "content"]),
  ...new Map(recordedTools.map((it) => [it.function?.name, it])).values(),
];

/** Those that are still faults with these tools on offer, and with no `tool_choice`. */
export const DAY_FAULTS = FAULT_CASES.filter(
  ({ tools, tool_choice }) =>
    !tool_choice && tools.every((it) => TOOLS.some((offered) => isDeepStrictEqual(offered, it))),
);

const WORDS =
  `account buffer cursor driver entry field group handle index journal kernel limit member number offset parent query
  record source target update value window column folder header label margin option packet result socket ticket vector
  the a of to in is and for with that when each not from must before after read write check`.split(/\s+/);

/** About this many tokens of text that does not repeat. */
export function textOf(kind: "prose" | "code" | "log", tokens: number, seed: number): string {
  let state = Math.floor(seed * 2 ** 31) + 1;
  const below = (limit: number) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
  const word = () => WORDS[below(WORDS.length)];
  const [lineTokens, line] = {
    prose: [14, () => `${Array.from({ length: 12 }, word).join(" ")}.`] as const,
    code: [15, () => `  const ${word()} = await ${word()}.${word()}(${word()}, ${word()});`] as const,
    log: [
      26,
      () => `${10 + below(14)}:${10 + below(50)}:${10 + below(50)} [${below(99_999)}] ${word()} took ${below(999)} ms`,
    ] as const,
  }[kind];
  return Array.from({ length: Math.ceil(tokens / lineTokens) }, line).join("\n");
}

export interface Meant {
  content: string;
  calls: Call[];
}

export function callFor({ roll, between }: Dice, id: string): Meant {
  const path = `src/${id}.ts`;
  const content = roll(`preamble ${id}`) < PREAMBLE_SHARE ? textOf("prose", 30, roll(`say ${id}`)) : "";
  if (roll(`write ${id}`) >= WRITE_SHARE) return { content, calls: [{ name: "read_file", arguments: { path } }] };
  const file = textOf("code", between(`file ${id}`, 400, 3000), roll(`code ${id}`));
  return { content, calls: [{ name: "write_file", arguments: { path, content: file } }] };
}

export function proseFor({ roll }: Dice, id: string, tokens: number): Meant {
  return { content: textOf("prose", tokens, roll(`prose ${id}`)), calls: [] };
}

export function resultFor({ roll, between }: Dice, id: string) {
  const tokens =
    roll(`large ${id}`) < LARGE_SHARE ? between(`size ${id}`, 4000, 9000) : between(`size ${id}`, 100, 1800);
  const text = textOf(roll(`log ${id}`) < LOG_SHARE ? "log" : "code", tokens, roll(`result ${id}`));
  return { text, image: roll(`image ${id}`) < IMAGE_SHARE };
}
