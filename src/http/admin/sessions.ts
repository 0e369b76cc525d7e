import { Hono } from "hono";
import type { Journal } from "../../journal/journal.ts";
import type { Done, SessionDetail, SessionList } from "../../shared/admin-api.ts";
import { GatewayError } from "../../shared/errors.ts";
import { anyText, integer, invalid, readQuery } from "./input.ts";
import type { AdminEnv } from "./services.ts";

export const sessionRoutes = new Hono<AdminEnv>()
  .get("/", (c) => {
    const { client, limit = 100 } = readQuery(c.req.query(), { client: anyText, limit: integer(1, 1000) });
    const all = c.env.journal.sessions.list().map(({ summary }) => summary);
    const sessions = all.filter((session) => !client || session.client.id === client);
    return c.json<SessionList>({ sessions: sessions.slice(0, limit), total: sessions.length });
  })

  .get("/:id", async (c) => {
    const { object, summary } = find(c.env.journal, c.req.param("id"));
    const conversations = (await c.env.session(object).inspect()).map((conversation) => ({
      id: conversation.id,
      turns: conversation.turns,
      tokens: conversation.tokens,
      last_seen_at: new Date(conversation.lastSeenAt).toISOString(),
      sticky_tier: conversation.stickyTier,
      demoted: conversation.demoted,
    }));
    return c.json<SessionDetail>({ ...summary, conversations });
  })

  .post("/:id/reset", async (c) => {
    const { object, summary } = find(c.env.journal, c.req.param("id"));
    await c.env.session(object).reset();
    c.env.journal.sessions.reset(object);
    const message = `The session "${summary.name}" of "${summary.client.name}" was reset.`;
    c.env.audit("session_reset", message, { session: summary.id, key_id: summary.client.id });
    return c.json<Done>({ ok: true });
  });

/** By the gateway's id, else by the client's own where only one key uses it. */
function find(journal: Journal, id: string) {
  const all = journal.sessions.list();
  const byId = all.filter(({ summary }) => summary.id === id);
  const [found, rival] = byId.length > 0 ? byId : all.filter(({ summary }) => summary.name === id);
  if (!found)
    throw new GatewayError("not_found_error", "No recent session has this id. GET /admin/sessions lists them.");
  if (rival) throw invalid("id", "names sessions of several keys. Use the `id` from GET /admin/sessions");
  return found;
}
