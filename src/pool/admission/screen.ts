import { forbidden } from "../../shared/client.ts";
import { countRequest } from "../clients.ts";
import type { Core } from "../core.ts";
import type { Admission, AdmitRequest } from "../types.ts";
import { placesOf } from "./walk.ts";

/** A model named by a client is stored with its lease and its failures. */
const MAX_MODEL_LENGTH = 256;

/** The refusals that are made once, on arrival. */
export function screen(core: Core, request: AdmitRequest): Admission["refusal"] {
  if (request.target && request.target.model.length > MAX_MODEL_LENGTH) {
    const message = `\`model\` is longer than ${MAX_MODEL_LENGTH} characters. Correct it and send the request again.`;
    return { type: "invalid_request_error", message };
  }
  if (!request.first) return undefined;
  const { client, tiers } = request;
  // A group asks for no tier at first, only to have its request counted.
  const isBarred = (tier: string) => placesOf(core, request, tier).length === 0;
  if ((client.localOnly || client.tiers) && tiers.length > 0 && tiers.every(isBarred)) {
    const { type, message } = forbidden(client);
    return { type, message };
  }
  return countRequest(core, request);
}
