// The routes are read from the routers themselves, so a new one is checked without being listed here.
import { expect, test, vi } from "vitest";
import { adminApp } from "../../src/http/admin/app.ts";
import { app } from "../../src/http/app.ts";
import { ADMIN_KEY, AGENT_SECRET, API_KEY, user } from "../support/gateway.ts";
import { operated } from "./support.ts";

// These exist only in the bundle.
vi.mock("../../src/config/current.ts", () => ({ config: {} }));
vi.mock("hearthgate-dashboard", () => ({ default: {} }));

/** A browser's preflight carries no key. */
const PUBLIC = ["GET /healthz", "GET /dashboard", "OPTIONS /v1/fast"];
const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/** Middleware on every path is no route. */
function routesOf(router) {
  return router.routes.flatMap(({ method, path }) => {
    const examples = [path.replace(/\/:[^/]+\?$/, ""), path].map((each) => each.replace(/:[^/]+|\*/g, "fast"));
    const methods = method === "ALL" ? METHODS : [method];
    return path === "/*" ? [] : methods.flatMap((verb) => examples.map((example) => `${verb} ${example}`));
  });
}

const GUARDED = [...new Set([app, adminApp].flatMap(routesOf))].filter((route) => !PUBLIC.includes(route));
const ADMIN = GUARDED.filter((route) => route.includes(" /admin") || route.includes(" /metrics"));
const LINK = ["GET /link"];

/** The routes that do not answer 401 to this key, in either header. */
async function openTo(gateway, key, routes) {
  const open = new Set();
  for (const route of routes) {
    const [method, path] = route.split(" ");
    const body =
      method === "GET" || method === "OPTIONS"
        ? undefined
        : { name: "a", messages: [user("Hi")], input: "Hi", model: "fast" };
    for (const options of [{ key }, { key: null, headers: { "x-api-key": key } }]) {
      const response = await gateway.send(method, path, body, options);
      await response.arrayBuffer();
      if (response.status !== 401) open.add(route);
    }
  }
  return [...open];
}

test("every route but the public ones checks its key, and only the admin key opens an admin route", async () => {
  expect(GUARDED).toEqual(expect.arrayContaining(["POST /v1/responses", "GET /v1/models", "DELETE /admin/keys/fast"]));
  const gateway = await operated();
  const [client, revoked] = [await gateway.newKey(), await gateway.newKey()];
  await gateway.admin("DELETE", `/admin/keys/${revoked.id}`);

  for (const key of ["", "wrong", revoked.key]) expect(await openTo(gateway, key, GUARDED)).toEqual([]);
  expect(await openTo(gateway, AGENT_SECRET, GUARDED)).toEqual(LINK);
  for (const key of [API_KEY, client.key]) expect(await openTo(gateway, key, ADMIN)).toEqual([]);
  const respelt = ["GET /admin/status/", "GET /%61dmin/status", "GET /metrics/", "GET /admin"];
  expect(await openTo(gateway, client.key, respelt)).toEqual([]);
  expect(gateway.upstream.calls).toEqual([]);
  expect((await gateway.get("/admin/keys")).keys).toHaveLength(2);

  expect(await openTo(gateway, ADMIN_KEY, GUARDED)).toEqual(ADMIN);
  expect(await openTo(gateway, client.key, GUARDED)).toEqual(GUARDED.filter((route) => route.includes(" /v1/")));
  expect(await openTo(gateway, "", PUBLIC)).toEqual(PUBLIC);
});

test("a gateway whose keys are blank refuses everything", async () => {
  const gateway = await operated(undefined, {}, { secrets: { HEARTHGATE_API_KEY: "", HEARTHGATE_ADMIN_KEY: " " } });
  for (const key of ["", "undefined"]) expect(await openTo(gateway, key, GUARDED)).toEqual([]);
});
