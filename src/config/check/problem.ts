import { clip } from "../../shared/clip.ts";

/** Map keys and list indexes, from the top of the file. */
export type Path = (string | number)[];

/** One mistake. Its message says what is wrong and how to fix it, and never repeats a secret. */
export interface Problem {
  path: Path;
  message: string;
}

export function keyName(path: Path): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${shown(step)}`));
  return steps.join("").slice(1);
}

/** Whether text looks like a key itself, not like the name of a variable or a model. */
export function looksSecret(text: string): boolean {
  const random = (run: string) => /\d/.test(run) && /[a-z]/i.test(run);
  return /^(sk|gsk|hf|hg|xai|csk)[-_][\w-]{16,}$/.test(text) || (text.match(/[a-z\d]{24,}/gi) ?? []).some(random);
}

/** Text from the file, made safe for a terminal and a log. */
export function shown(text: string): string {
  if (looksSecret(text)) return "(hidden)";
  const visible = text.replace(/\p{C}/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
  return clip(visible, 60);
}
