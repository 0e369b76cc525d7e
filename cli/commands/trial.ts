import type { Command } from "commander";
import type { TrialOptions } from "../trial/run.ts";

export function register(program: Command): void {
  program
    .command("trial")
    .description("Find out which of your local models can run an agent")
    .option("--model <name>", "try only this model")
    .option("--json", "print the results as JSON, to compare with another Mac's")
    .action(async (options: TrialOptions) => (await import("../trial/run.ts")).runTrial(options));
}
