// A stand-in for a user's Mac: a home, a folder to work in, and a PATH with only the stand-in programs on it.

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { readSecrets } from "../../../cli/secrets.ts";
import { hearthgate } from "../../start/support.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { standIns } from "./stand-in.ts";

export const SERVICE = "Library/Application Support/Hearthgate";

const QUICK = `--import=${new URL("./quick.js", import.meta.url)}`;

/** With `quick: false`, the CLI waits in real time. */
export function macWith({ files, state, env, programs = ["cloudflared", "wrangler", "launchctl"], quick = true } = {}) {
  const tools = standIns(programs, state);
  const [cwd, home] = [scratchFolder(files), join(scratchFolder(), "Kim & <Co>")];
  const options = (more) => ({
    cwd,
    env: {
      PATH: tools.bin,
      HOME: home,
      HEARTHGATE_WRANGLER: join(tools.bin, "wrangler"),
      // Nothing listens on port 1, so a test that expects no call to the API cannot reach the real one.
      CLOUDFLARE_API_BASE_URL: "http://127.0.0.1:1",
      ...(quick && { NODE_OPTIONS: QUICK }),
      ...env,
      ...more,
    },
  });
  return {
    ...tools,
    cwd,
    home,
    options,
    read: (name) => readFileSync(join(cwd, name), "utf8"),
    secrets: () => readSecrets(cwd, {}),
    /** Runs a command line to its end. */
    async run(line, more) {
      const running = hearthgate(line.split(" "), options(more));
      return { code: await running.exited, output: running.output };
    },
    /** Every file in the folder and the home, with its mode and text. */
    files: () =>
      [cwd, home]
        .filter((dir) => existsSync(dir))
        .flatMap((dir) => readdirSync(dir, { recursive: true, withFileTypes: true }))
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => join(parentPath, name))
        .map((path) => ({ path, mode: statSync(path).mode & 0o777, text: readFileSync(path, "utf8") })),
  };
}

/** The command and folder of a job's plist. */
export function jobIn(home, job) {
  const plist = readFileSync(join(home, `Library/LaunchAgents/dev.hearthgate.${job}.plist`), "utf8");
  const strings = (xml) =>
    [...xml.matchAll(/<string>((?:[^<>&]|&(?:amp|lt|gt);)*)<\/string>/g)].map(([, text]) =>
      text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"),
    );
  const [folder] = strings(/WorkingDirectory<\/key>\s*(.*)/.exec(plist)[1]);
  return { plist, folder, command: strings(/<array>.*<\/array>/s.exec(plist)[0]) };
}
