// What the scripted model says. A test picks a reply by putting its cue in the prompt.
import type { ScriptedReply } from "./scripted-model.ts";

const CALL = '<tool_call>\n{"name": "read",';
const junk = (letter: string, length: number) => Array.from({ length }, (_, index) => ` ${letter}${index}`);

// A piece that holds `<tool_call>` starts llama.cpp's grammar, which aborts the server if the rest of the piece breaks
// it. So the bad calls are only for Ollama.
export const REPLIES: ScriptedReply[] = [
  { pieces: ["Hello ", "from ", "home."] },
  { cue: "@call", pieces: [CALL, ' "arguments": {"path": ', '"a.txt"}}', "\n</tool_call>"] },
  { cue: "@think", pieces: ["<think>\nLet ", "me see.", "\n</think>\n\n", "It is ", "four."] },
  { cue: "@json", pieces: ['{"answer": ', "42}"] },
  { cue: "@endless", pieces: ["one, ", "two, ", "three, "], endless: true },
  { cue: "@repeat", pieces: ["again "], endless: true },
  { cue: "@broken", pieces: ["Fine.", `${CALL} "arguments": {`, ...junk("a", 30), "}}\n</tool_call>"] },
  { cue: "@xml", pieces: ["<tool_call>\n<function=read>\n", "<parameter=path>\na\n</function>\n</tool_call>"] },
  { cue: "Write the tool call as one JSON", pieces: ['{"name": "read", ', '"arguments": {"path": "mended.txt"}}'] },
  { cue: "@result", pieces: ["The file ", "is read."] },
];
