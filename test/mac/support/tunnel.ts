// A stand-in for Cloudflare's edge and cloudflared, with their status codes and a scaled-down silence limit.
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { onTestFinished } from "vitest";

const page = (response, status, text, headers) =>
  response.writeHead(status, { "content-type": "text/plain", server: "cloudflare", ...headers }).end(text);

/**
 * The returned object's fields may be changed while it runs. `state` is `up`, `down` (not connected) or `asleep`
 * (the edge has not noticed yet, and requests vanish). `access` is `{ id, secret, loginUrl? }`: without a login page,
 * Access refuses with a 403.
 */
export async function startTunnel(origin, settings = {}) {
  const tunnel = { origin, state: "up", silenceMs: 60_000, requests: [], ...settings };
  const server = createServer((request, response) => {
    const { method, url, headers } = request;
    const { access, state } = tunnel;
    tunnel.requests.push({ method, url, headers });
    if (
      access &&
      (headers["cf-access-client-id"] !== access.id || headers["cf-access-client-secret"] !== access.secret)
    ) {
      return access.loginUrl
        ? page(response, 302, "Found", { location: access.loginUrl })
        : page(response, 403, "<title>Error ・ Cloudflare Access</title>", { "content-type": "text/html" });
    }
    if (state === "down") return page(response, 530, "error code: 1033");

    const giveUp = (status) =>
      response.headersSent ? response.destroy() : page(response, status, `error code: ${status}`);
    const silence = setTimeout(giveUp, tunnel.silenceMs, 524);
    response.on("close", () => clearTimeout(silence));
    if (state === "asleep") return;

    const outgoing = forward(tunnel.origin + url, { method, headers, agent: false }, (reply) => {
      if (response.headersSent) return;
      response.writeHead(reply.statusCode, reply.headers).flushHeaders();
      reply.on("data", () => silence.refresh()).on("error", () => response.destroy());
      reply.pipe(response);
    });
    outgoing.on("error", () => response.writableEnded || giveUp(502));
    response.on("close", () => outgoing.destroy());
    request.pipe(outgoing);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(tunnel, { url: `http://127.0.0.1:${server.address().port}/v1` });
}
