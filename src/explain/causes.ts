// Why turns went to the cloud, in the words that the dashboard and `hearthgate status` both show.
import type { CloudCause, CloudUse, Figures } from "../shared/admin-api.ts";
import { own } from "../shared/json.ts";

interface Explanation {
  title: string;
  /** The one thing to do about it. Commands and settings stand in backticks. */
  fix: string;
}

const CAUSES: Record<CloudCause, Explanation> = {
  offline: {
    title: "The Mac was asleep or unreachable",
    fix: "Run `hearthgate doctor` on the Mac: it checks the connection and the sleep settings.",
  },
  guards: {
    title: "Local replies were broken or looped",
    fix: "Put a stronger local model before the cloud tier. `hearthgate trial` measures yours.",
  },
  context: {
    title: "The conversation did not fit",
    fix: "Give a local model a larger context, with `context_tokens` on its tier or in its server.",
  },
  capability: {
    title: "No local model had tools or vision",
    fix: "Add a local tier whose model can call tools and see images.",
  },
  busy: {
    title: "The wait for the Mac ran out",
    fix: "Remove or raise `reliability.queue.max_wait_seconds`, so that turns wait longer.",
  },
  memory: {
    title: "The Mac was short of memory",
    fix: "Use a smaller model, so that it fits beside your other programs.",
  },
  server: {
    title: "The model server failed",
    fix: "Run `hearthgate doctor` on the Mac: it checks each server and model.",
  },
  refused: {
    title: "The model server refused the request",
    fix: "Read the reason in the model server's own log. `hearthgate events --type escalation` shows when.",
  },
  asked: {
    title: "The client asked for the cloud",
    fix: "If you did not mean that, have the client ask for `auto`, with a local tier first in the chain.",
  },
  embeddings: {
    title: "Embeddings used a cloud model",
    fix: "If you did not mean that, have the client name a local embedding model.",
  },
  unknown: {
    title: "No cause was recorded",
    fix: "Nothing. These are from an older release.",
  },
};

export type ExplainedCause = { cause: string } & CloudUse & Explanation;

/** Most turns first. */
export function explainCauses({ cloud_by_cause = {} }: Partial<Figures>): ExplainedCause[] {
  return Object.entries(cloud_by_cause)
    .map(([cause, use]) => {
      const newer = { title: cause, fix: "Upgrade Hearthgate here: the gateway is newer." };
      return { cause, ...use, ...(own<Explanation>(CAUSES, cause) ?? newer) };
    })
    .sort((a, b) => b.turns - a.turns || b.usd - a.usd);
}
