// After a deploy, Cloudflare lets a busy object run its old code, and so its old configuration, for five minutes. A
// Session and a Ledger that differ do not admit a call together: the Session then serves local tiers on its own.
import { configId } from "../src/config/current.ts";
import type { Documents } from "../src/shared/documents.ts";

const IDS_KEPT = 8;

/**
 * Makes the Ledger's answer to a Session with another configuration. One that the Ledger has never seen is most likely newer, so
 * the Ledger restarts to get it. It does so only once for each, since the Session may be the one that is behind.
 */
export function createConfigRefusal(ctx: DurableObjectState, documents: Documents) {
  const seen = documents.open<string[]>("config_ids", () => []);
  const note = (id: string) => {
    if (seen.value.includes(id)) return false;
    seen.value = [...seen.value, id].slice(-IDS_KEPT);
    seen.touch();
    return true;
  };
  note(configId);
  return async (theirs: string | undefined): Promise<never> => {
    // A Session that names no configuration is of an older release.
    if (theirs !== undefined && note(theirs)) {
      documents.flush();
      await ctx.storage.sync();
      ctx.abort("The Ledger restarts to take up a new configuration.");
    }
    throw new Error("The Session and the Ledger have different configurations.");
  };
}
