export const MIB = 2 ** 20;

export const LIMITS = {
  bodyBytes: 16 * MIB,
  jsonDepth: 128,
  messages: 10_000,
  tools: 512,
  sessionIdLength: 256,
  upstreamReplyBytes: 8 * MIB,
  /** A streamed reply with the framing of its events, which can be many times the size of its content. */
  upstreamStreamBytes: 64 * MIB,
  upstreamCalls: 40,
};

/** The share of a budget from which responses and events warn. */
export const BUDGET_WARNING = 0.8;
