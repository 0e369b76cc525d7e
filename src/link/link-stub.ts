// How other objects reach the Link object of a provider.
import type { LinkCall } from "./line.ts";

/** Carries the path, the headers and the provider of a call that the Link object relays. */
export const RELAY_HEADER = "hearthgate-relay";

export type Relayed = Pick<LinkCall, "path" | "headers"> & { provider: string };

export type LinkStatus =
  | { linked: false }
  /** `version` is the Mac's release of Hearthgate. The times are epoch milliseconds. */
  | { linked: true; version?: string; since: number; seenAt: number };

export interface LinkApi {
  fetch(request: Request): Promise<Response>;
  /** Asks the Mac to dial a Session object. False if no Mac is linked. */
  ring(provider: string, session: string): Promise<boolean>;
  status(provider: string): Promise<LinkStatus>;
}

export function linkOf(env: object, provider: string): LinkApi {
  const links: { getByName(name: string): LinkApi } = Reflect.get(env, "LINK");
  return links.getByName(provider);
}

export function linkStatus(env: object, provider: string): Promise<LinkStatus> {
  return linkOf(env, provider).status(provider);
}

/** Keeps the Link object awake for the whole call, so it is for short calls, and for when a Session has no line. */
export function relay(env: object, provider: string, { path, headers, body, signal }: LinkCall): Promise<Response> {
  const relayed = encodeURIComponent(JSON.stringify({ provider, path, headers } satisfies Relayed));
  const init = { method: "POST", headers: { [RELAY_HEADER]: relayed }, body, signal, redirect: "manual" } as const;
  return linkOf(env, provider).fetch(new Request("http://link/", init));
}

/** Stands for the Mac's answer when there is no Mac. The failure table knows the code. */
export function linkDown(): Response {
  return Response.json({ error: { code: "link_down", message: "The Mac is not linked." } }, { status: 503 });
}
