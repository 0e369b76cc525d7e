/**
 * The API root, from an address as people write it: with a trailing slash, with no path at all, or as the full URL of
 * a route. Any other path is kept, since some providers do not end theirs in /v1.
 */
export function apiRoot(address: string): string {
  const url = new URL(address.trim());
  const path = url.pathname.replace(/\/+$/, "").replace(/\/(chat\/completions|models)$/, "");
  if (url.hostname === "openrouter.ai" && (path === "" || path === "/api")) return `${url.origin}/api/v1`;
  return url.origin + (path || "/v1");
}

export function isLoopback(address: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\]|0\.0\.0\.0)$/.test(new URL(address).hostname);
}
