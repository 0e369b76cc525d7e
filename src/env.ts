import type { Ledger } from "../durable-objects/ledger.ts";
import type { Session } from "../durable-objects/session.ts";

/** Secrets and VPC bindings have names that the configuration chooses, and are read by name. */
export interface Env {
  SESSION: DurableObjectNamespace<Session>;
  LEDGER: DurableObjectNamespace<Ledger>;
}

export function ledgerOf(env: Env): DurableObjectStub<Ledger> {
  return env.LEDGER.getByName("ledger");
}
