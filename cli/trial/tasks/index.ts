import { editFile, exactText, findFact, missingFile, noTool, rename } from "./files.ts";
import { longContext, recoverFromError, severalCalls } from "./operations.ts";
import { nestedArguments, pages, typedArguments } from "./records.ts";

/** Raise it with any change to a task, or to what the model is sent. Only results of one version can be compared. */
export const TASKS_VERSION = 1;

export const SYSTEM_PROMPT =
  "You are an agent that works through tools. Look up what you do not know, and do not guess. " +
  "Use no tool when none is needed. The user cannot answer questions. When the task is done, reply in a few words.";

export const TASKS = [
  findFact,
  editFile,
  nestedArguments,
  recoverFromError,
  noTool,
  typedArguments,
  severalCalls,
  longContext,
  pages,
  missingFile,
  exactText,
  rename,
];
