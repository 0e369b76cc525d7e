import type { Client } from "../shared/client.ts";
import type { GatewayEvent } from "../shared/events.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import type { Admissions } from "./admissions.ts";
import type { Run } from "./attempt.ts";
import type { Conversation } from "./conversations.ts";
import type { Services } from "./services.ts";

/** One client request. The headers, the events and the report are all computed from `runs`. */
export interface RequestContext extends Services {
  readonly meta: RequestMeta;
  readonly conversation: Conversation;
  /** The client asked for a stream, and so gets heartbeats while it waits. */
  readonly streams: boolean;
  readonly startedAt: number;
  /** When `total_seconds` runs out. */
  readonly deadline: number;
  /** Aborted when the client has gone or the deadline has passed. */
  readonly signal: AbortSignal;
  readonly admissions: Admissions;
  /** The attempts so far: one run for a chain, and one for each member of a group. */
  readonly runs: Run[];
  /** Records an event that no attempt explains, such as a warning about the request. */
  emit(event: GatewayEvent): void;
}

/** The client as admission sees it: a session that has spent its budget under `escalate` is local only. */
export function clientOf({ meta, conversation }: RequestContext): Client {
  return conversation.state.demoted ? { ...meta.client, localOnly: true } : meta.client;
}
