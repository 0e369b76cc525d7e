const HOSTNAME = /^(?=.{4,253}$)([a-z\d]([a-z\d-]{0,61}[a-z\d])?\.)+[a-z][a-z\d-]*[a-z\d]$/;

/** The host name in what was typed or pasted, which may be a whole URL. */
export function hostnameIn(text: string): string {
  const address = text.trim();
  const url = URL.parse(address.includes("://") ? address : `https://${address}`);
  return url && !url.username ? url.host.replace(/\.$/, "") : "";
}

export function hostnameMistake(text = ""): string | undefined {
  const hostname = hostnameIn(text);
  if (!HOSTNAME.test(hostname)) return "Use a name in your own domain, such as mac.example.com.";
  if (/(^|\.)(trycloudflare\.com|workers\.dev)$/.test(hostname)) {
    return "That is Cloudflare's domain, and its quick tunnels cannot stream. With no domain of your own, use --link.";
  }
}
