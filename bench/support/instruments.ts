// Appended to the real bundle, to count what Cloudflare bills and to take the Ledger away. It is never deployed.
// Both objects share one isolate on a local workerd, so one set of counters sees them all.

export interface Counts {
  sessionCalls: number;
  ledgerCalls: number;
  rowsWritten: number;
}

/** With the admin key: gives the Counts, and with `?ledger=down` or `?ledger=up` fails or restores the Ledger. */
export const INSTRUMENTS_PATH = "/admin/instruments";

export const INSTRUMENTS = `
{
  const counts = { sessionCalls: 0, ledgerCalls: 0, rowsWritten: 0 };
  let ledgerDown = false;
  let storageWatched = false;
  const before = (owner, names, hook) => {
    for (const name of names) {
      const method = owner[name];
      owner[name] = function (...args) {
        return hook(this, ...args) ?? method.apply(this, args);
      };
    }
  };
  const watchStorage = ({ storage }) => {
    if (storageWatched) return;
    storageWatched = true;
    before(Object.getPrototypeOf(storage.kv), ["put", "delete"], () => void counts.rowsWritten++);
    before(Object.getPrototypeOf(storage), ["setAlarm"], () => void counts.rowsWritten++);
  };
  before(Session.prototype, ["fetch", "alarm"], ({ ctx }) => {
    watchStorage(ctx);
    counts.sessionCalls++;
  });
  const calls = ["verifyKey", "admit", "renew", "abandon", "settle", "finish", "describeTiers", "cacheGet", "cachePut"];
  before(Ledger.prototype, calls, () => {
    if (ledgerDown) throw new Error("The Ledger is unreachable.");
    counts.ledgerCalls++;
  });
  before(Ledger.prototype, ["fetch"], (_ledger, request) => {
    const url = new URL(request.url);
    if (url.pathname !== "${INSTRUMENTS_PATH}") return;
    if (url.searchParams.has("ledger")) ledgerDown = url.searchParams.get("ledger") === "down";
    return Response.json(counts);
  });
}
`;
