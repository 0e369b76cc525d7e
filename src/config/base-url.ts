const ROUTE = /\/(chat\/completions|models)$/;
const VERSION = /\/v\d[a-z\d]*(\/|$)/;

/**
 * The API's root, from an address as people write it: with a trailing slash, or without its /v1. The full URL of a
 * route is used as it is, which is the way to name an API that has no version in its path.
 */
export function apiRoot(address: string): string {
  const { origin, hostname, pathname } = new URL(address);
  const path = pathname.replace(/\/+$/, "") || (hostname === "openrouter.ai" ? "/api" : "");
  if (ROUTE.test(path)) return origin + path.replace(ROUTE, "");
  return origin + (VERSION.test(path) ? path : `${path}/v1`);
}

export function isLoopback(address: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\]|0\.0\.0\.0)$/.test(new URL(address).hostname);
}
