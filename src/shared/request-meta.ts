import type { Client } from "./client.ts";
import type { RequestReport } from "./events.ts";

/** What the front Worker knows about a request. It travels to the Session object beside the unparsed body. */
export interface RequestMeta {
  requestId: string;
  api: RequestReport["api"] | "count_tokens";
  /** With `localOnly` also set by the request's header. */
  client: Client;
  session: RequestReport["session"];
  /** The request's own limit on waiting in the queue. */
  maxWaitSeconds?: number;
  userAgent?: string;
  /** How long the client says that it will wait. */
  clientTimeoutSeconds?: number;
  cache: { read: boolean; write: boolean };
}
