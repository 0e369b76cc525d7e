import { Command } from "commander";
import manifest from "../package.json" with { type: "json" };
import { own } from "../src/shared/json.ts";
import { reportFailure } from "./cli-error.ts";

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  start: () => import("./commands/start.ts"),
  launch: () => import("./commands/launch.ts"),
  trial: () => import("./commands/trial.ts"),
  demo: () => import("./commands/demo.ts"),
  agent: () => import("./commands/agent.ts"),
  setup: () => import("./commands/setup.ts"),
  deploy: () => import("./commands/deploy.ts"),
  service: () => import("./commands/service.ts"),
  doctor: () => import("./commands/doctor.ts"),
  keys: () => import("./commands/keys.ts"),
  status: () => import("./commands/status.ts"),
  events: () => import("./commands/events.ts"),
};

const program = new Command("hearthgate").description(manifest.description).version(manifest.version);

// Only the command that was asked for is loaded. Help and "did you mean" need them all.
const asked = own(COMMANDS, process.argv[2] ?? "");
const commands = await Promise.all((asked ? [asked] : Object.values(COMMANDS)).map((load) => load()));
for (const { register } of commands) register(program);

await program.parseAsync().catch(reportFailure);
