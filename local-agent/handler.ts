import type { IncomingMessage } from "node:http";
import { type AgentModelList, COUNT_PATH, REQUEST_HEADERS } from "../src/shared/agent-protocol.ts";
import { isObject, type JsonObject, tryParse } from "../src/shared/json.ts";
import { LIMITS } from "../src/shared/limits.ts";
import type { Answer, Timing } from "./answer.ts";
import type { Catalog, ServedModel } from "./catalog.ts";
import { type ChatQueue, chat } from "./chat.ts";
import { embed } from "./embed.ts";
import { count } from "./json-fields.ts";
import type { KeepAwake } from "./keep-awake.ts";
import type { Queue } from "./queue.ts";
import { readAll } from "./read-all.ts";
import { REFUSALS } from "./refusals.ts";
import { loadWaiter } from "./run-job.ts";
import type { DriverRequest } from "./servers/driver.ts";

const PATHS = { chat: "/v1/chat/completions", embeddings: "/v1/embeddings", count: `/v1${COUNT_PATH}` };

export interface AgentServices {
  authorized(authorization: string | undefined): boolean;
  catalog: Catalog;
  generations: ChatQueue;
  embeddings: Queue;
  awake: KeepAwake;
  timing: Timing;
  stopping: boolean;
}

/** Answers one request, or throws the ServerError to answer it with. */
export async function handle(incoming: IncomingMessage, answer: Answer, services: AgentServices): Promise<void> {
  const { method, headers, url = "" } = incoming;
  if (!services.authorized(headers.authorization)) throw REFUSALS.secret;
  const [path = ""] = url.split("?", 1);
  if (method === "GET" && path === "/v1/models") return answer.send(JSON.stringify(modelList(services)));
  if (method !== "POST" || !Object.values(PATHS).includes(path)) throw REFUSALS.route;

  const { body, fields, name } = await readBody(incoming);
  const numberIn = (header: string) => count(Math.round(Number(headers[header])));
  const priority = { urgent: REQUEST_HEADERS.canary in headers, ageMs: numberIn(REQUEST_HEADERS.ageMs) };
  const requestFor = ({ model }: ServedModel): DriverRequest => ({
    model: model.id,
    body,
    fields,
    contextTokens: numberIn(REQUEST_HEADERS.contextTokens),
    promptTokens: numberIn(REQUEST_HEADERS.promptTokens),
  });
  if (path === PATHS.count) {
    const served = await services.catalog.find(name);
    const tokens = served && (await served.server.driver.count?.(requestFor(served), answer.signal));
    if (!tokens) throw REFUSALS.cannotCount;
    return answer.send(JSON.stringify({ input_tokens: tokens }));
  }

  answer.startHeartbeats(services.timing);
  const served = await waitForModel(name, answer, services);
  const letSleep = services.awake.hold();
  try {
    if (path === PATHS.embeddings) await embed(served, body, answer, services.embeddings);
    else await chat(served, requestFor(served), priority, answer, services.generations);
  } finally {
    letSleep();
  }
}

function modelList({ catalog, generations }: AgentServices): AgentModelList {
  const { running, waiting, limit } = generations.queue.counts;
  const queue = { running, waiting, slots: Math.min(limit, Math.max(catalog.slots(), 1)) };
  return { object: "list", data: catalog.listing(), queue, loading: catalog.isLoading() || undefined };
}

async function readBody(incoming: IncomingMessage) {
  const announced = Number(incoming.headers["content-length"] ?? 0);
  const body = announced <= LIMITS.bodyBytes && (await readAll(incoming, LIMITS.bodyBytes));
  if (!body) throw REFUSALS.tooLarge;
  const fields = tryParse(body.toString());
  if (!isObject(fields) || typeof fields.model !== "string") throw REFUSALS.badBody;
  if (loadsWeights(fields)) throw REFUSALS.loadsWeights;
  return { body, fields, name: fields.model };
}

/** mlx_lm.server loads, and if need be downloads, whatever these fields name. The gateway passes any field on. */
function loadsWeights({ adapters, draft_model }: JsonObject): boolean {
  return adapters != null || (draft_model != null && draft_model !== "default_model");
}

async function waitForModel(name: string, answer: Answer, services: AgentServices): Promise<ServedModel> {
  const waitForLoad = loadWaiter(answer);
  do {
    const served = await services.catalog.find(name);
    if (services.stopping) throw REFUSALS.stopping;
    if (served) return served;
  } while (await waitForLoad());
  throw REFUSALS.serverDown;
}
