// What is measured or looked up about a model, apart from its tasks.
import { randomUUID } from "node:crypto";
import { addressesToWatch } from "../../local-agent/addresses.ts";
import { rows } from "../../local-agent/json-fields.ts";
import { ServerClient } from "../../local-agent/server-client.ts";
import { withSample } from "../../local-agent/speed.ts";
import { REQUEST_HEADERS, type Speed } from "../../src/shared/agent-protocol.ts";
import { field } from "../../src/shared/json.ts";
import type { Secrets } from "../secrets.ts";
import { askModel, SAMPLING, type TrialEndpoint, type TrialReply } from "./ask.ts";
import type { Candidate } from "./results.ts";

/** The longest task, with room for a reply. */
const MOST_TOKENS = 10_000 + SAMPLING.max_tokens;
const FILLER = "This sentence is here only to be read, and it needs no answer. ".repeat(70);

/** Loads the model once, with room for every task, so that no task's time includes a load. */
export function warmUp(endpoint: TrialEndpoint): Promise<TrialReply> {
  const request = { messages: [{ role: "user", content: "Hello." }], max_tokens: 1 };
  return askModel(endpoint, request, { [REQUEST_HEADERS.promptTokens]: String(MOST_TOKENS) });
}

/** Speed is timed on plain text, since most servers are silent while a model writes a call. */
export function askForSample(endpoint: TrialEndpoint): Promise<TrialReply> {
  // A new start keeps the prompt out of the server's cache.
  const content = `${randomUUID()}\n${FILLER}\nCount from 1 to 200, with commas between the numbers.`;
  return askModel(endpoint, { messages: [{ role: "user", content }], max_tokens: 128 });
}

export function speedOf({ promptTokens, outputTokens, firstTextMs = 0, lastTextMs = 0, failure }: TrialReply): Speed {
  if (failure) return {};
  const output = { outputTokens: outputTokens - 1, outputMs: lastTextMs - firstTextMs };
  return withSample({}, { promptTokens, promptMs: firstTextMs, ...output });
}

export async function describeModel({ model, server }: Candidate, secrets: Secrets) {
  const [address = server] = addressesToWatch([server.url], secrets);
  const client = new ServerClient(address);
  if (server.kind === "llama.cpp") return { serverVersion: word(field(await client.ask("/props"), "build_info")) };
  if (server.kind !== "ollama") return {};
  const [version, tags] = await Promise.all([client.ask("/api/version"), client.ask("/api/tags")]);
  const details = rows(tags, "models").find(({ name }) => name === model.id)?.details;
  return { serverVersion: word(field(version, "version")), quantization: word(field(details, "quantization_level")) };
}

/** These go into a report that is shared, so free text is dropped. */
const word = (value: unknown) => (typeof value === "string" && /^[\w.+-]{1,40}$/.test(value) ? value : undefined);
