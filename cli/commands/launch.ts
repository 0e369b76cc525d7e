import type { Command } from "commander";
import { AGENTS } from "../launch/agents/index.ts";
import { type LaunchOptions, launch } from "../launch/launch.ts";
import { withUrlOption } from "../operate/admin-client.ts";

export function register(program: Command): void {
  withUrlOption(program.command("launch"))
    .description("Run a coding agent against the gateway, already set up")
    .usage("<agent> [options] [-- args...]")
    .argument("<agent>", `${Object.keys(AGENTS).join(", ")} (the last only with --print)`)
    .argument("[args...]", "passed on to the agent")
    .option("--model <name>", "a tier, group or alias", "auto")
    .option("--print", "print the settings to paste, and run nothing")
    .showHelpAfterError("The agent's own options go after --, as in: hearthgate launch claude -- --continue")
    .action(async (agent: string, args: string[], options: LaunchOptions) => {
      process.exitCode = await launch(agent, args, options);
    });
}
