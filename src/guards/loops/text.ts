import { fingerprint } from "../../shared/hash.ts";
import { waitsInShell } from "./calls.ts";
import { withoutBlocks } from "./content.ts";
import { withoutNoise } from "./noise.ts";
import type { TextFingerprint } from "./window.ts";

const BINS = 256;
const EMPTY = ".";
const LONGEST_SKETCHED = 65_536;

/** Where an agent that acts in text states its action. The words around it are then ignored. */
const COMMAND = /^ {0,8}(?:Action(?: \d+)?:|```(?:ba|z)?sh\b|<tool_call>|<function=|<[a-z]+_[a-z_]+>\s{0,8}<[a-z])/m;
const BLOCK = /```|^ {0,8}(?:Action(?: \d+)?:|<[a-z]|[{[] ?["{\n])/m;
const INLINE_CODE = /`|\b\w{1,40}[([]["'{\w]/;

export const actsInText = (reply: string): boolean => COMMAND.test(reply);

export function fingerprintText(reply: string): TextFingerprint | undefined {
  const text = withoutBlocks(reply, "think").trim();
  if (!text) return undefined;
  const action = actionIn(text).replace(/^Action \d+/, "Action");
  const print = {
    sketch: sketch(COMMAND.test(text) ? action : text),
    action: action && fingerprint(action),
  };
  return waitsInShell(action) ? { ...print, kind: "waits" } : print;
}

/** From the first code or command to the end of the last. */
function actionIn(text: string): string {
  const block = text.search(BLOCK);
  const start = block < 0 ? text.search(INLINE_CODE) : block;
  if (start < 0) return "";
  const rest = text.slice(start);
  // A ReAct action has no closing mark.
  if (/^ {0,8}Action/m.test(rest)) return rest;
  return rest.slice(0, Math.max(...[..."`>}])"].map((end) => rest.lastIndexOf(end))) + 1);
}

/**
 * A one-permutation MinHash of the text's runs of four characters: each bin keeps six bits of its smallest hash.
 * Letter case, spacing and punctuation are left out.
 */
function sketch(text: string): string {
  const quiet = withoutNoise(text.slice(-LONGEST_SKETCHED)).toLowerCase();
  const plain = quiet.replace(/[\s!"',.:;?*…’]+/g, " ").trim() || quiet;
  const least = new Int32Array(BINS).fill(-1);
  for (let i = 0, run = 0; i < plain.length; i++) {
    run = (run << 8) ^ plain.charCodeAt(i);
    let hash = Math.imul(run ^ (run >>> 15), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    const bin = hash >>> 24;
    const rank = (hash ^ (hash >>> 16)) & 0xffffff;
    const held = least[bin] ?? -1;
    if (held < 0 || rank < held) least[bin] = rank;
  }
  return String.fromCharCode(...least.map((rank) => (rank < 0 ? EMPTY.charCodeAt(0) : 48 + (rank & 63))));
}

/** Whether two replies take the same action and share at least `threshold` of their runs (Dice's coefficient). */
export function alike(a: TextFingerprint, b: TextFingerprint, threshold: number): boolean {
  if (a.action !== b.action) return false;
  const mostDiffering = (BINS * 2 * (1 - threshold)) / (2 - threshold);
  let shared = 0;
  let differing = 0;
  for (let bin = 0; bin < BINS && differing <= mostDiffering; bin++) {
    if (a.sketch[bin] !== b.sketch[bin]) differing++;
    else if (a.sketch[bin] !== EMPTY) shared++;
  }
  return 2 * shared >= threshold * (2 * shared + differing);
}
