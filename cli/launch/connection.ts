import { isLoopback } from "../../src/config/base-url.ts";
import { isObject } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import { findGateway, type Gateway, sender } from "../operate/admin-client.ts";
import { readSecrets, SECRETS_FILE } from "../secrets.ts";
import { plain } from "../terminal.ts";
import { type AgentLauncher, type Connection, KEY_VARIABLE } from "./types.ts";

/** Enough for every agent. */
const ASSUMED_CONTEXT_TOKENS = 65_536;
const MAX_OUTPUT_TOKENS = 16_384;

/** `launch` runs in any project's folder. A file there must not be able to send the user's own key elsewhere. */
export function findClientGateway(url: string | undefined): Gateway {
  const gateway = findGateway(url, KEY_VARIABLE);
  const namedByUser = url !== undefined || Boolean(process.env.HEARTHGATE_URL?.trim());
  if (namedByUser || isLoopback(gateway.origin) || readSecrets(".", {})[KEY_VARIABLE] === gateway.key) return gateway;
  throw new CliError(
    `${SECRETS_FILE} in this folder names ${gateway.origin}, but the key comes from the environment. ` +
      "If that gateway is yours, name it with --url.",
  );
}

/** Asks the gateway about the model, which also checks the key. */
export async function describeConnection(
  gateway: Gateway,
  model: string,
  agent: AgentLauncher,
): Promise<{ connection: Connection; warning: string | undefined }> {
  const reported = await contextLength(gateway, model);
  const contextTokens = reported ?? ASSUMED_CONTEXT_TOKENS;
  const outputTokens = Math.min(Math.ceil(contextTokens / 4), MAX_OUTPUT_TOKENS);
  return {
    connection: { origin: gateway.origin, model, contextTokens, outputTokens },
    warning: contextWarning(reported, plain(model), agent),
  };
}

async function contextLength(gateway: Gateway, model: string): Promise<number | undefined> {
  const { data } = await sender(gateway)<{ data?: unknown }>("GET", "/v1/models");
  if (!Array.isArray(data)) throw new CliError(`${gateway.origin} did not list its models as Hearthgate would.`);
  const models = data.filter(isObject);
  const listed = models.find(({ id }) => id === model);
  if (!listed) {
    throw new CliError(plain(`This key has no model "${model}". It has: ${models.map(({ id }) => id).join(", ")}.`));
  }
  const length = listed.context_length;
  return typeof length === "number" && length >= 1 ? Math.floor(length) : undefined;
}

function contextWarning(tokens: number | undefined, model: string, agent: AgentLauncher): string | undefined {
  const count = (amount: number) => amount.toLocaleString("en-US");
  if (tokens === undefined) {
    return (
      `The gateway gives no local context length for ${model}, so ${count(ASSUMED_CONTEXT_TOKENS)} tokens are assumed. ` +
      "To correct that, set context_tokens on the local tiers."
    );
  }
  if (tokens >= agent.minContextTokens) return undefined;
  return (
    `The context of ${model}, ${count(tokens)} tokens, is too small for ${agent.title}, which needs about ` +
    `${count(agent.minContextTokens)}. It may compact again and again, or stop. Raise context_tokens, or use a larger model.`
  );
}
