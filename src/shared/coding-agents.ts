// How the known coding agents act on an error. They are told apart by the start of their User-Agent.

export interface CodingAgent {
  /** It shortens its history when it gets `context_length_exceeded`. */
  compacts: boolean;
  /** It compacts by asking for a summary at the end of the whole history, so that history must leave room for one. */
  needsRoomToCompact?: boolean;
  /** After an error inside a stream, it sends the same request again without a stream. */
  resendsUnstreamed?: boolean;
  /** What makes it stop at once, and say why, at a limit that is far from its reset. */
  atLimit?: { code?: string; retryAfter?: number };
}

const CODEX = { compacts: false, atLimit: { code: "insufficient_quota" } };

const AGENTS: [userAgent: string, CodingAgent][] = [
  ["claude-cli/", { compacts: true, needsRoomToCompact: true, resendsUnstreamed: true }],
  ["codex_", CODEX],
  ["codex-", CODEX],
  ["opencode/", { compacts: true, atLimit: { retryAfter: 0 } }],
  ["pi/", { compacts: true }],
  ["QwenCode/", { compacts: true, needsRoomToCompact: true }],
];

export function codingAgent(userAgent = ""): CodingAgent | undefined {
  return AGENTS.find(([start]) => userAgent.startsWith(start))?.[1];
}
