// Appended to the real bundle, to count what Cloudflare bills and to take the Ledger away. It is never deployed.
// The objects share one isolate on a local workerd, so one set of counters sees them all.

export interface Counts {
  sessionCalls: number;
  ledgerCalls: number;
  linkCalls: number;
  rowsWritten: number;
  /** Counted only with OBJECT_TIME. */
  awakeMs: number;
}

/** With the admin key: gives the Counts, and with `?ledger=down` or `?ledger=up` fails or restores the Ledger. */
export const INSTRUMENTS_PATH = "/admin/instruments";

export const INSTRUMENTS = `
const benchCounts = { sessionCalls: 0, ledgerCalls: 0, linkCalls: 0, rowsWritten: 0, awakeMs: 0 };
{
  const counts = benchCounts;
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
  before(Link.prototype, ["fetch", "ring", "status"], () => void counts.linkCalls++);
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

/**
 * To append after INSTRUMENTS. An object counts as awake while any of its methods runs or any of its responses streams.
 * A timer that is left after that is not seen.
 */
export const OBJECT_TIME = `
for (const { prototype } of [Session, Ledger, Link]) {
  const states = new WeakMap();
  const enter = (object) => {
    const state = states.get(object) ?? states.set(object, { open: 0 }).get(object);
    if (state.open++ === 0) state.since = Date.now();
    return () => {
      if (--state.open === 0) benchCounts.awakeMs += Date.now() - state.since;
    };
  };
  const untilRead = (result, leave) => {
    if (!(result instanceof Response && result.body)) return leave() ?? result;
    return new Response(result.body.pipeThrough(new TransformStream({ flush: leave })), result);
  };
  for (const name of Object.getOwnPropertyNames(prototype).filter((name) => name !== "constructor")) {
    const method = prototype[name];
    prototype[name] = async function (...args) {
      const leave = enter(this);
      try {
        return untilRead(await method.apply(this, args), leave);
      } catch (error) {
        leave();
        throw error;
      }
    };
  }
}
`;
