import { type Command, InvalidArgumentError } from "commander";
import { start } from "../start/run.ts";

export function register(program: Command): void {
  program
    .command("start")
    .description("run the gateway on this machine")
    .option("--config <file>", "use this hearthgate.yaml, in place of the local agent and the models it finds")
    .option("--port <n>", "the port on 127.0.0.1; 0 takes any free one", parsePort, 8787)
    .option("--data <dir>", "where the gateway keeps its state", ".hearthgate/data")
    .action(start);
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Use a number from 0 to 65535.");
}
