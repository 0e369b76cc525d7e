import { CACHE_TABLES } from "../src/cache/store.ts";
import type { Migration } from "./store.ts";

/** The pool, the client keys and the journal keep documents, which need no table. */
export const LEDGER_MIGRATIONS: Migration[] = [(storage) => void storage.sql.exec(CACHE_TABLES)];
