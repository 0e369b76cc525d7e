// Lets a web page call the /v1 routes. Any origin may: a request needs a key, and the gateway has no cookies.
import { withHeaders } from "./gateway-headers.ts";

const EXPOSED = /^(x-|retry-after|www-authenticate)/;

export function answerPreflight({ headers }: Request): Response {
  return new Response(null, {
    status: 204,
    headers: {
      "access-control-allow-origin": "*",
      "access-control-allow-methods": "GET, POST",
      // A `*` would not cover Authorization.
      "access-control-allow-headers": headers.get("access-control-request-headers") ?? "authorization, content-type",
      "access-control-max-age": "86400",
      vary: "Access-Control-Request-Headers",
    },
  });
}

export function allowAnyOrigin(response: Response): Response {
  return withHeaders(response, {
    "access-control-allow-origin": "*",
    "access-control-expose-headers": [...response.headers.keys()].filter((name) => EXPOSED.test(name)).join(", "),
  });
}
