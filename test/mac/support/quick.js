// Loaded before the CLI, to make runs against stand-ins cheap.
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";

// A stand-in that runs nothing has nothing to wait for.
const sleep = timers.setTimeout;
timers.setTimeout = (ms, ...rest) => sleep(ms / 100, ...rest);
syncBuiltinESMExports();
