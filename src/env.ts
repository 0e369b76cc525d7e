import type { Ledger } from "../durable-objects/ledger.ts";
import type { Session } from "../durable-objects/session.ts";

/** Secrets, VPC bindings and the Link objects are read by name where they are used. */
export interface Env {
  SESSION: DurableObjectNamespace<Session>;
  LEDGER: DurableObjectNamespace<Ledger>;
}

export function ledgerOf(env: Env): DurableObjectStub<Ledger> {
  return env.LEDGER.getByName("ledger");
}
