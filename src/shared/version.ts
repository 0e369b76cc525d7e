import manifest from "../../package.json" with { type: "json" };

export const VERSION: string = manifest.version;

/** Cloudflare's Browser Integrity Check may challenge a request that has none. */
export const USER_AGENT = `hearthgate/${VERSION}`;
