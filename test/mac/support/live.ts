// Makes the stand-ins act: `wrangler deploy` runs the deployed files on workerd, and launchd runs the agent's job.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { startRuntime } from "../../../cli/runtime.ts";
import { run } from "../../start/support.ts";
import { json, startUpstream } from "../../support/upstream.ts";
import { jobIn } from "./mac.ts";

export async function goLive(mac) {
  const live = { runtime: undefined, agent: undefined };
  onTestFinished(() => live.runtime?.stop());
  const deploy = async (response, { body: { path, secrets } }) => {
    const read = (name) => readFileSync(join(dirname(path), name), "utf8");
    const { main, alias } = JSON.parse(read("wrangler.json"));
    const port = live.runtime ? Number(new URL(live.runtime.url).port) : 0;
    await live.runtime?.stop();
    const config = JSON.parse(read(alias["hearthgate-config"]));
    live.runtime = await startRuntime({ bundle: read(main), config, secrets, port, onLog: () => {} });
    json({ url: live.runtime.url })(response);
  };
  const bootstrap = (response) => {
    const { command, folder } = jobIn(mac.home, "agent");
    live.agent = run(command[0], command.slice(1), { cwd: folder, env: { HOME: mac.home } });
    json({ pid: live.agent.child.pid })(response);
  };
  const server = await startUpstream({ deploy, bootstrap });
  mac.set({ live: server.url });
  return live;
}
