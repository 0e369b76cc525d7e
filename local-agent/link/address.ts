import { isLoopback } from "../../src/config/base-url.ts";
import { LINK_PATH } from "../../src/link/protocol.ts";

/** Where to dial, from the gateway's address as people write it: with or without `/v1`. Throws if it is not safe. */
export function linkAddress(gateway: string, provider?: string): URL {
  const given = /^https?:\/\//i.test(gateway) ? URL.parse(gateway) : null;
  if (!given || given.username || given.password) {
    throw new Error("The gateway's address must be a URL such as https://hearthgate.NAME.workers.dev.");
  }
  if (given.protocol === "http:" && !isLoopback(given.href)) {
    throw new Error("Plain http would send the secret unencrypted, so it is for this machine only. Use https://.");
  }
  const url = new URL(LINK_PATH, given.origin);
  if (provider !== undefined) url.searchParams.set("provider", provider);
  return url;
}
