import type { Command } from "commander";
import { parsePort } from "../flags.ts";
import { start } from "../start/run.ts";

export function register(program: Command): void {
  program
    .command("start")
    .description("Run the gateway on this machine")
    .option("--config <file>", "use this hearthgate.yaml, in place of the local agent and the models it finds")
    .option("--port <n>", "the port on 127.0.0.1; 0 takes any free one", parsePort, 8787)
    .option("--data <dir>", "where the gateway keeps its state", ".hearthgate/data")
    .action(start);
}
