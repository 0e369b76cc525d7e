import page from "hearthgate-dashboard";
import { Hono } from "hono";

/** A public shell with no data of its own: the page asks for the admin key, and calls the admin API with it. */
export const dashboardRoutes = new Hono().get("/dashboard", async (c) => {
  const policy = [
    "default-src 'none'",
    `script-src ${await hashSource(page.script)}`,
    `style-src ${await hashSource(page.style)}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy allowed, the browser refuses every way of turning a string into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ];
  // Functions, because a replacement string gives `$` a meaning.
  const html = page.html
    .replace("</script>", (end) => page.script + end)
    .replace("</style>", (end) => page.style + end);
  return c.html(html, 200, {
    "Content-Security-Policy": policy.join("; "),
    "Cache-Control": "no-cache",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
  });
});

async function hashSource(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return `'sha256-${btoa(String.fromCharCode(...new Uint8Array(digest)))}'`;
}
