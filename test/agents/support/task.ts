// A coding task, and a scripted model that can do it. The model keeps no state: it knows only what its prompt shows,
// so it fails if an agent or a server drops the task.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../support/scratch.ts";
import { AGENTS } from "./agents.ts";

const [BUG, FIX] = ["a - b", "a + b"];
const TASK = /As (\w+), read the (\d+) notes in (\S+) and then fix sum\.js/;
const SUMMARY_REQUEST =
  /context summarization|summary of the conversation|CONTEXT CHECKPOINT|produce the <state_snapshot>/i;
const SUMMARY_TOKENS = 1500;
const WORDS = "the a value sum of each list is kept in order and then added to its total when one test runs".split(" ");

/** Ordinary words in no order, one token each. */
export function prose(words, seed) {
  let state = seed + 1;
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return WORDS[state % WORDS.length];
  };
  return Array.from({ length: words }, (_, index) => next() + (index % 40 === 39 ? ".\n" : " ")).join("");
}

export function newProject(agent, { notes = 0, noteTokens = 100 } = {}) {
  const noteFiles = Array.from({ length: notes }, (_, index) => [
    `note-${index + 1}.txt`,
    `This is note ${index + 1}.\n${prose(noteTokens, index)}`,
  ]);
  const folder = scratchFolder({
    "sum.js": `export const sum = (a, b) => ${BUG};\n`,
    ...Object.fromEntries(noteFiles),
  });
  return {
    folder,
    task: `As ${agent}, read the ${notes} notes in ${folder} and then fix sum.js`,
    isFixed: () => readFileSync(join(folder, "sum.js"), "utf8") === `export const sum = (a, b) => ${FIX};\n`,
  };
}

export function isSummaryRequest({ messages, tools }) {
  const instructions = tools.length > 0 ? messages.slice(-1) : messages;
  return instructions.some(({ content }) => SUMMARY_REQUEST.test(content));
}

/** A stand-in's script: reads each note, reads sum.js, edits it, and says so. */
export function coder(shown) {
  const text = shown.messages.map(({ content }) => content).join("\n");
  const [task = "", agent, notes, folder] = TASK.exec(text) ?? [];
  const notesRead = Math.max(0, ...[...text.matchAll(/This is note (\d+)\./g)].map(([, note]) => Number(note)));
  if (isSummaryRequest(shown)) {
    // Claude Code asks for the outer tags, and Qwen Code for the inner.
    const summary = `${prose(SUMMARY_TOKENS, notesRead)}\nThe task: ${task}\nThe last note read began "This is note ${notesRead}."`;
    return `<summary><state_snapshot>${summary}</state_snapshot></summary>`;
  }
  if (shown.tools.length === 0) return "Fix the sum";
  if (!task) return "I see no task.";

  const { read, edit } = AGENTS[agent];
  const file = join(folder, "sum.js");
  const calls = JSON.stringify(shown.messages.flatMap((message) => message.calls));
  if (calls.includes(FIX)) return "The sum is fixed.";
  if (notesRead < Number(notes)) return { calls: [read(join(folder, `note-${notesRead + 1}.txt`))] };
  return { calls: [calls.includes(file) && text.includes(BUG) ? edit(file, BUG, FIX) : read(file)] };
}
