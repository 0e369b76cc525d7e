// Loaded before the CLI, to make runs against stand-ins cheap.
import { registerHooks, syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";

// A stand-in that runs nothing has nothing to wait for.
const sleep = timers.setTimeout;
timers.setTimeout = (ms, ...rest) => sleep(ms / 100, ...rest);
syncBuiltinESMExports();

// Nor does it need the real Worker bundle.
const NO_BUNDLE = `data:text/javascript,export const bundleWorker = async () => "export default {}; export class Session {}; export class Ledger {}; export class Link {}"`;
registerHooks({
  resolve: (specifier, context, next) =>
    next(specifier.endsWith("/scripts/bundle.ts") ? NO_BUNDLE : specifier, context),
});
