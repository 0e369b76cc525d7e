import { type Command, InvalidArgumentError, Option } from "commander";
import { accountOption, agentPortOption, collect, nameOption, upstreamOption } from "../flags.ts";
import { hostnameIn, hostnameMistake } from "../setup/hostname.ts";
import { setup } from "../setup/run.ts";

export function register(program: Command): void {
  program
    .command("setup")
    .description("Put this Mac's models behind a public URL on Cloudflare. Safe to run again")
    .addOption(
      new Option("--link", "have the Mac dial out, with no tunnel and no domain").conflicts(["hostname", "vpc"]),
    )
    .option("--hostname <host>", "reach the Mac at this name, in a domain that you have on Cloudflare", parseHostname)
    .addOption(new Option("--vpc", "reach the Mac through a tunnel and Workers VPC").conflicts(["hostname"]))
    .option("--access", "send the Access service token in CF_ACCESS_CLIENT_ID and CF_ACCESS_CLIENT_SECRET")
    .option("--no-access", "send no Access service token")
    .option(
      "--model <id>",
      "a model to make a tier of; repeatable, in the order to try (default: all that call tools)",
      collect,
    )
    .option("--cloud", "end the chain at OpenRouter (default: if OPENROUTER_API_KEY is set)")
    .option("--no-cloud", "add no cloud fallback")
    .option("--service", "install the launchd jobs (default: on a Mac)")
    .option("--no-service", "print the commands to keep running")
    .option("--keep-awake", "keep the Mac awake on mains power")
    .option("--no-keep-awake", "let the Mac sleep")
    .addOption(nameOption())
    .addOption(accountOption())
    .addOption(agentPortOption())
    .addOption(upstreamOption())
    .option("-y, --yes", "ask nothing, and take the defaults")
    .option("--dry-run", "print each command and file, and change nothing")
    .action(setup);
}

function parseHostname(text: string): string {
  const mistake = hostnameMistake(text);
  if (mistake) throw new InvalidArgumentError(mistake);
  return hostnameIn(text);
}
