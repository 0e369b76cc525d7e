/** Secrets, VPC bindings and the Link objects are read by name where they are used. */
export type Env = Cloudflare.Env;

export const ledgerOf = (env: Env) => env.LEDGER.getByName("ledger");
