// The agents are no dependencies of the project. They go into a cache folder, once for each set of versions.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../../../cli/assets.ts";

const MANIFEST = JSON.stringify({
  private: true,
  dependencies: {
    "@anthropic-ai/claude-code": "2.1.353",
    "@earendil-works/pi-coding-agent": "1.10.0",
    "@openai/codex": "0.177.3",
    "@qwen-code/qwen-code": "0.24.4",
    "opencode-ai": "1.19.5",
  },
  // These put the executable for this system in place.
  allowScripts: { "@anthropic-ai/claude-code": true, "opencode-ai": true },
});

const FOLDER = packageFile(".hearthgate/agents");
export const AGENTS_BIN = join(FOLDER, "node_modules/.bin");

export default function install() {
  const stamp = join(FOLDER, "installed.json");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === MANIFEST) return;
  rmSync(stamp, { force: true });
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, "package.json"), MANIFEST);
  execFileSync("npm", ["install", "--prefix", FOLDER, "--no-audit", "--no-fund"], { cwd: FOLDER, stdio: "inherit" });
  writeFileSync(stamp, MANIFEST);
}
