// Makes the stand-ins act: `wrangler deploy` runs the deployed files on workerd, and launchd runs the agent's job.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { startRuntime } from "../../../cli/runtime.ts";
import { run } from "../../start/support.ts";
import { jobIn } from "./mac.ts";

export function goLive(mac) {
  const running = { gateway: undefined, agent: undefined };
  onTestFinished(() => running.gateway?.stop());
  mac.live.deploy = async (path, secrets) => {
    const read = (name) => readFileSync(join(dirname(path), name), "utf8");
    const { main, alias } = JSON.parse(read("wrangler.json"));
    const port = running.gateway ? Number(new URL(running.gateway.url).port) : 0;
    await running.gateway?.stop();
    const config = JSON.parse(read(alias["hearthgate-config"]));
    running.gateway = await startRuntime({ bundle: read(main), config, secrets, port, onLog: () => {} });
    return running.gateway.url;
  };
  mac.live.startAgent = () => {
    const { command, folder } = jobIn(mac.home, "agent");
    running.agent = run(command[0], command.slice(1), { cwd: folder, env: { HOME: mac.home } });
    return running.agent.child.pid;
  };
  return running;
}
