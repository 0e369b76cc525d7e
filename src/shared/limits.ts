export const LIMITS = {
  bodyBytes: 16 * 1024 * 1024,
  jsonDepth: 128,
  messages: 10_000,
  tools: 512,
  sessionIdLength: 256,
  upstreamReplyBytes: 8 * 1024 * 1024,
  upstreamCalls: 40,
};

/** The share of a budget from which responses and events warn. */
export const BUDGET_WARNING = 0.8;
