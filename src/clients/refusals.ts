import { GatewayError } from "../shared/errors.ts";

export const KEY_REFUSALS = {
  missing_api_key: "No API key was sent. Send it as `Authorization: Bearer KEY` or in `x-api-key`.",
  invalid_api_key: "The API key is not valid. Check it, or ask the gateway's owner for one.",
  key_revoked: "The API key has been revoked. Ask the gateway's owner for a new one.",
  key_expired: "The API key has expired. Ask the gateway's owner for its new version.",
  admin_key_required: "This route needs the admin key. Send HEARTHGATE_ADMIN_KEY as `Authorization: Bearer KEY`.",
};

export type KeyRefusal = keyof typeof KEY_REFUSALS;

export function keyError(code: KeyRefusal): GatewayError {
  return new GatewayError("authentication_error", KEY_REFUSALS[code], { code });
}
