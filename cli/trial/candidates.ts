// Which models the trial may ask.
import { setTimeout as sleep } from "node:timers/promises";
import { isOnThisMachine } from "../../local-agent/addresses.ts";
import { findModel } from "../../local-agent/catalog.ts";
import type { Log, ModelServer } from "../../local-agent/types.ts";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { CliError } from "../cli-error.ts";
import { chatModels, tierName } from "../discovered-config.ts";
import { findServers } from "../local-agent.ts";
import type { Secrets } from "../secrets.ts";
import { plain } from "../terminal.ts";
import type { Candidate } from "./results.ts";

const LONGEST_LOAD_MS = 5 * MINUTE;

const NO_MODEL =
  "No local chat model was found. Start Ollama, LM Studio, llama.cpp or mlx_lm.server with a model, and run this " +
  "again. For a server on an unusual port, set HEARTHGATE_DISCOVER to its URL.";

export async function discover(secrets: Secrets, log: Log, stop: AbortSignal): Promise<ModelServer[]> {
  const catalog = await findServers(secrets, undefined, log);
  // llama.cpp lists its model only once it has loaded it.
  for (const end = Date.now() + LONGEST_LOAD_MS; catalog.isLoading() && Date.now() < end; await catalog.refresh()) {
    await sleep(SECOND / 4, undefined, { signal: stop });
  }
  return catalog.servers();
}

/** The local chat models from small to large, or the one that is `wanted`. */
export function candidatesIn(servers: ModelServer[], wanted: string | undefined, log: Log): Candidate[] {
  const all = chatModels(servers).flatMap((model) =>
    servers.filter(({ models }) => models.includes(model)).map((server) => ({ model, server })),
  );
  const local = all.filter(isLocal);
  if (wanted === undefined) {
    const others = all.length - local.length;
    if (others > 0) log(`Models left out, because they may not run on this machine: ${others}.`);
    if (local.length === 0) throw new CliError(NO_MODEL);
    return local;
  }

  const named =
    all.find(({ model, server }) => findModel(server, wanted) === model) ??
    all.find(({ model }) => tierName(model.id, []) === wanted);
  if (named && isLocal(named)) return [named];
  if (named) throw new CliError(`${plain(wanted)} may not run on this machine, and the trial never calls the cloud.`);
  if (local.length === 0) throw new CliError(NO_MODEL);
  const names = local.map(({ model }) => `  ${plain(model.id)}`);
  throw new CliError([`There is no local chat model "${plain(wanted)}". These were found:`, ...names].join("\n"));
}

/** A server on another host cannot be told from a cloud, and its speed would not be this machine's. */
const isLocal = ({ model, server }: Candidate) => !model.cloud && isOnThisMachine(server);
