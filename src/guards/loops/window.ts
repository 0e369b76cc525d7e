// The stored format. Every string in it is a fingerprint or a sketch: no text can be read back.

export interface LoopWindow {
  version: 1;
  /** The conversation's first user message; empty where the client has trimmed it away. */
  opening: string;
  /** How many of `turns`, from the end, the last request carried itself. */
  carried: number;
  /** Oldest first. */
  turns: WindowTurn[];
  ending?: Ending;
}

/** The user message that ended the last request. */
export interface Ending {
  print: string;
  /** The reply that it came after. */
  after: string;
  /** The client adds it to every request, and keeps it out of the history. */
  passing?: true;
}

/** An assistant message, with everything that came back before the next one. */
export interface WindowTurn {
  /** Recognises the turn when a later request carries it again. */
  id: string;
  /** Its number of messages, which grows when the user adds one. */
  size: number;
  calls: AnsweredCall[];
  /** Only on a turn that has text and no calls. */
  text?: TextFingerprint;
  /** What the user said next; empty for nothing, or for a bare "continue". */
  heard: string;
  /** The user asked for a repeat. */
  again?: true;
  /** The turn was a finished answer, and what came next started the work afresh. */
  woken?: true;
}

export interface CallFingerprint {
  tool: string;
  /** The tool with its arguments. */
  call: string;
  /** It waits on purpose, only looks something up, or is a shell command that writes a file. */
  kind?: "waits" | "reads" | "edits";
}

export interface AnsweredCall extends CallFingerprint {
  result: string;
  /** Only where the tool failed: the result without what it echoes of the call. */
  error?: string;
  /** Only where a call that may change something got an id back: the result without its ids. */
  effect?: string;
  /** The result says that a process is still running. */
  running?: true;
}

export interface TextFingerprint {
  sketch: string;
  /** The code or command in it, where one character makes a difference; empty for plain prose. */
  action: string;
  kind?: "waits";
}
