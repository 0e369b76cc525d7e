import { GatewayError } from "./errors.ts";

/** Whoever holds the key of a request. Plain JSON: it travels from the Worker to the objects. */
export interface Client {
  /** `owner` for HEARTHGATE_API_KEY. It stays the same when a key is rotated. */
  id: string;
  name: string;
  /** The hash of the key that was presented, so that admission can notice a revocation. Absent for the owner. */
  keyHash?: string;
  localOnly: boolean;
  /** The tiers it may use; absent for all. */
  tiers?: string[];
  limits?: ClientLimits;
  /** Epoch milliseconds at which the presented key stops working. */
  expiresAt?: number;
}

export interface ClientLimits {
  requests_per_minute?: number;
  tokens_per_day?: number;
  cloud_usd_per_day?: number;
}

export const OWNER: Client = { id: "owner", name: "owner", localOnly: false };

/** A key with limits must not reach other models, or paid plugins, through the fields of its requests. */
export function mayAddPaidExtras({ localOnly, tiers, limits }: Client): boolean {
  return !localOnly && !tiers && limits?.cloud_usd_per_day === undefined && !limits?.tokens_per_day;
}

export function forbidden({ localOnly, tiers }: Client): GatewayError {
  const limits = [localOnly && "local models", tiers && `the tiers ${tiers.join(", ")}`].filter(Boolean).join(" in ");
  return new GatewayError("permission_error", `This request may use only ${limits}. Ask for such a model, or auto.`);
}
