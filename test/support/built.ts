import { join } from "node:path";
import { inject } from "vitest";

/** A path in the package that build-package.ts has built for this run. */
export const builtFile = (name) => join(inject("builtPackage"), name);

/** The `hearthgate` command as it is installed. It starts sooner than a checkout's, which builds the Worker. */
export const BUILT_CLI = builtFile("bin/hearthgate.js");

/** For each Node process that a test starts. It is deleted with the package. */
export const NODE_COMPILE_CACHE = builtFile("compile-cache");
