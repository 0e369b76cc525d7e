import { forbidden } from "../../shared/client.ts";
import { countRequest } from "../clients.ts";
import type { Core } from "../core.ts";
import type { Admission, AdmitRequest } from "../types.ts";
import { allowedTargets } from "./find-target.ts";

/** A model named by a client is stored with its lease and its failures. */
const MAX_MODEL_LENGTH = 256;

/** The refusals that are made on arrival. */
export function screen(core: Core, request: AdmitRequest): Admission["refusal"] {
  if (request.target && request.target.model.length > MAX_MODEL_LENGTH) {
    const message = `\`model\` is longer than ${MAX_MODEL_LENGTH} characters. Correct it and send the request again.`;
    return { type: "invalid_request_error", message };
  }
  const refusal = core.keyRefusal(request.client) ?? permissionRefusal(core, request);
  return refusal ?? (request.first ? countRequest(core, request) : undefined);
}

/** Refuses a request whose client may use none of the targets that it asks for. */
export function permissionRefusal(core: Core, request: AdmitRequest): Admission["refusal"] {
  const { client, tiers, first, target } = request;
  // A group asks for no tier at first, only to have its request counted.
  if (!(client.localOnly || client.tiers) || tiers.length === 0 || !(first || target)) return undefined;
  if (tiers.some((tier) => allowedTargets(core, request, tier).length > 0)) return undefined;
  const { type, message } = forbidden(client);
  return { type, message };
}
