// What the local runtime and a deployment must agree on.

export const WORKER_NAME = "hearthgate";
export const COMPATIBILITY_DATE = "2026-12-01";
/** The Worker uses only web APIs. Node compatibility would wrap every timer, and lengthen each start. */
export const COMPATIBILITY_FLAGS = ["no_nodejs_compat", "no_nodejs_compat_v2"];

/** The name under which the bundle imports its configuration. */
export const CONFIG_MODULE = "hearthgate-config";

/** Each Durable Object binding, with its class. */
export const OBJECTS = { SESSION: "Session", LEDGER: "Ledger", LINK: "Link" };

/** Cloudflare applies the entries after the tag that it has last seen. Add new ones at the end; never edit one. */
export const MIGRATIONS = [
  { tag: "v1", new_sqlite_classes: [OBJECTS.SESSION, OBJECTS.LEDGER] },
  { tag: "v2", new_sqlite_classes: [OBJECTS.LINK] },
];
