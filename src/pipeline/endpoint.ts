import type { Lease } from "../pool/types.ts";
import { GatewayError } from "../shared/errors.ts";
import { own } from "../shared/json.ts";
import { type Endpoint, endpointOf } from "../upstream/endpoint.ts";
import type { Services } from "./services.ts";

export function endpointFor({ config, env }: Services, { provider, key }: Pick<Lease, "provider" | "key">): Endpoint {
  const settings = own(config.providers, provider);
  // A deploy can reach the Ledger a moment before it reaches this object.
  if (!settings) throw new GatewayError("no_tier_available", "The gateway is being updated. Send the request again.");
  return endpointOf(settings, key?.secret ?? null, env);
}
