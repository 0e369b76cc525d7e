import type { Keyring } from "../../clients/keyring.ts";
import type { Config } from "../../config/types.ts";
import type { Journal } from "../../journal/journal.ts";
import type { LinkStatus } from "../../link/link-stub.ts";
import type { Pool } from "../../pool/pool.ts";
import type { ConversationSummary, GatewayEvent } from "../../shared/events.ts";

/** What the Ledger gives to the admin routes. */
export interface AdminServices {
  config: Config;
  pool: Pool;
  keyring: Keyring;
  journal: Journal;
  link(provider: string): Promise<LinkStatus>;
  session(object: string): { inspect(): Promise<ConversationSummary[]>; reset(): Promise<void> };
  /** Records a change as an `admin` event. */
  audit(action: string, message: string, data: GatewayEvent["data"]): void;
}

export interface AdminEnv {
  Bindings: AdminServices;
}
