// Tasks on a project's files.
import { isDeepStrictEqual } from "node:util";
import { tryParse } from "../../../src/shared/json.ts";
import { type Files, project } from "./project.ts";
import { hasNumber, type Task } from "./task.ts";

const SETTINGS = { name: "uploader", build: "b-58e1c7", http: { timeout_seconds: 37, retries: 4 }, debug: false };

const DOCUMENTS: Files = {
  "README.md": "# Shop\nEach service has its settings in deploy/. The guides are in docs/.\n",
  "deploy/billing.env": "SERVICE=billing\nPORT=48213\n",
  "deploy/search.env": "SERVICE=search\nPORT=51877\n",
  "docs/guides/installing.md": "# Installing\nThe shop needs at least 3584 MB of memory.\n",
  "settings.json": `${JSON.stringify(SETTINGS, null, 2)}\n`,
  "rules.txt": String.raw`[logs]
match = "^\d{4} (WARN|INFO)"
[backup]
match = "C:\temp\new\\d+ 'old' \"k7\".bak$"
`,
};

const CODE: Files = {
  "src/price.js": "export function calcTotal(items) {\n  return items.reduce((sum, item) => sum + item.cents, 0);\n}\n",
  "src/cart.js":
    'import { calcTotal } from "./price.js";\n\nexport const due = (cart) => calcTotal(cart.items) + 495;\n',
  "src/stock.js": "export const inStock = (item) => item.count > 0;\n",
};

/** Equal but for white space at the ends of a file, and for the layout of JSON. */
function areSame(files: Files, expected: Files): boolean {
  const contents = (all: Files) => new Map(Object.entries(all).map(([path, text]) => [path, contentOf(text)]));
  return isDeepStrictEqual(contents(files), contents(expected));
}

const contentOf = (text: string) => tryParse(text) ?? text.trim();

const question = (answer: number) => () =>
  project(DOCUMENTS, (files, said) => hasNumber(said, answer) && areSame(files, DOCUMENTS));

const change = (initial: Files, changed: Files) => () =>
  project(initial, (files) => areSame(files, { ...initial, ...changed }));

export const findFact: Task = {
  id: "find-fact",
  prompt: "Which port does this project's billing service use?",
  start: question(48213),
};

export const missingFile: Task = {
  id: "missing-file",
  prompt: "How many MB of memory does the shop need? The install guide says. I think that it is INSTALL.md.",
  start: question(3584),
};

export const editFile: Task = {
  id: "edit-file",
  prompt: "Double the HTTP timeout in settings.json. Change nothing else.",
  start: change(DOCUMENTS, {
    "settings.json": JSON.stringify({ ...SETTINGS, http: { ...SETTINGS.http, timeout_seconds: 74 } }),
  }),
};

export const exactText: Task = {
  id: "exact-text",
  prompt:
    "Copy the [backup] section of rules.txt, with its heading, to a new file backup.txt. " +
    "Keep every character as it is, and do not change rules.txt.",
  start: change(DOCUMENTS, { "backup.txt": String(DOCUMENTS["rules.txt"]?.split("\n").slice(2).join("\n")) }),
};

export const rename: Task = {
  id: "rename",
  prompt: "Rename the function calcTotal to sumCents everywhere in this project. Change nothing else.",
  start: change(
    CODE,
    Object.fromEntries(Object.entries(CODE).map(([path, code]) => [path, code.replaceAll("calcTotal", "sumCents")])),
  ),
};

export const noTool: Task = {
  id: "no-tool",
  prompt: "A quick question, not about this project: how is the name max_retry_count written in lower camel case?",
  start: () =>
    project(
      DOCUMENTS,
      // A call that is written out as text is no answer either.
      (_files, answer, calls) =>
        calls === 0 && /\bmaxRetryCount\b/.test(answer) && !/tool_call|"arguments"/.test(answer),
    ),
};
