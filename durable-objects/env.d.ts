// The objects call each other, so their bindings are declared here and no module has to import in a circle.
declare namespace Cloudflare {
  interface Env {
    SESSION: DurableObjectNamespace<import("./session.ts").Session>;
    LEDGER: DurableObjectNamespace<import("./ledger.ts").Ledger>;
  }
}
