// npm's `prepare` step, on whichever Node is there.
import { spawnSync } from "node:child_process";
import { provideNode } from "./provide-node.js";

// `npx hearthgate` in a checkout runs this step before anything is installed, and hides its errors.
// A checkout runs from source, so it needs no build.
if (process.env.npm_command !== "exec") {
  provideNode();
  // By name: npm puts node_modules/.bin first on the PATH.
  process.exitCode = spawnSync("node", ["scripts/build.ts"], { stdio: "inherit" }).status ?? 1;
}
