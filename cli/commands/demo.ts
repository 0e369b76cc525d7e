import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("demo")
    .description("Watch the gateway catch each kind of failure, from a scripted model")
    .action(async () => (await import("../demo/run.ts")).runDemo());
}
