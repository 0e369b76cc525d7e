import type { IncomingMessage } from "node:http";
import { isObject, type JsonObject, tryParse } from "../src/shared/json.ts";
import { LIMITS } from "../src/shared/limits.ts";
import type { Answer } from "./answer.ts";
import type { Catalog } from "./catalog.ts";
import type { KeepAwake } from "./keep-awake.ts";
import { readAll } from "./read-all.ts";
import { REFUSALS } from "./refusals.ts";
import { relay } from "./relay.ts";
import type { Slots } from "./slots.ts";

export interface Services {
  authorized(authorization: string | undefined): boolean;
  catalog: Catalog;
  /** The forwarded routes, each with its own slots: an embedding must not wait behind long generations. */
  lanes: Map<string, Slots>;
  awake: KeepAwake;
  heartbeatMs: number;
  stopping: boolean;
}

export async function handle(request: IncomingMessage, answer: Answer, services: Services): Promise<void> {
  const { catalog } = services;
  if (!services.authorized(request.headers.authorization)) return answer.refuse(REFUSALS.secret);

  const [path = ""] = (request.url ?? "").split("?", 1);
  if (request.method === "GET" && path === "/v1/models") {
    return answer.send(200, JSON.stringify({ object: "list", data: catalog.listing() }));
  }
  const slots = request.method === "POST" && services.lanes.get(path);
  if (!slots) return answer.refuse(REFUSALS.route);

  const announced = Number(request.headers["content-length"] ?? 0);
  const body = announced <= LIMITS.bodyBytes && (await readAll(request, LIMITS.bodyBytes));
  if (!body) return answer.refuse(REFUSALS.tooLarge);
  const fields = tryParse(body.toString());
  if (!isObject(fields) || typeof fields.model !== "string") return answer.refuse(REFUSALS.badBody);
  if (loadsWeights(fields)) return answer.refuse(REFUSALS.loadsWeights);

  const route = await catalog.route(fields.model);
  if ("status" in route) return answer.refuse(route);
  if (services.stopping) return answer.refuse(REFUSALS.stopping);
  if (answer.over) return;

  const call = { address: route.address, path: path.slice("/v1".length), body, wantsStream: fields.stream === true };
  const leave = slots.enter({ start: () => relay(call, answer), turnAway: () => answer.refuse(REFUSALS.stopping) });
  if (!leave) return answer.refuse(REFUSALS.busy);
  const letSleep = services.awake.hold();
  answer.startHeartbeats(services.heartbeatMs);
  answer.response.once("close", () => {
    leave();
    letSleep();
    // A model that has just been loaded may now tell its context length.
    if (route.server?.kind === "ollama" && !route.model?.contextLength) void catalog.refresh();
  });
}

/** mlx_lm.server loads, and if need be downloads, whatever these fields name. The gateway passes any field on. */
function loadsWeights({ adapters, draft_model }: JsonObject): boolean {
  return adapters != null || (draft_model != null && draft_model !== "default_model");
}
