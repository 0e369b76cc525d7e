import type { Command } from "commander";
import { CONFIG_FILE } from "../config-file.ts";
import { doctor } from "../doctor/run.ts";
import { agentPortOption, upstreamOption } from "../flags.ts";

export function register(program: Command): void {
  program
    .command("doctor")
    .description("Check the whole path, from the models to the Worker, and say how to fix each fault")
    .option("--config <file>", "the configuration", CONFIG_FILE)
    .option("--url <url>", "the gateway (default: HEARTHGATE_URL, else http://127.0.0.1:8787)")
    .addOption(agentPortOption())
    .addOption(upstreamOption())
    .action(doctor);
}
