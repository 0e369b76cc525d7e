import { expect, test } from "vitest";
import { callTool, fail } from "../support/upstream.ts";
import { MODELS, startHome, TURNS } from "./support/home.ts";
import { openDashboard, PHONE } from "./support/page.ts";

const markup = (where) => `"'></script><img src=x onerror=alert('${where}')>&lt;`;

test.each([
  ["a desktop", {}],
  ["a phone", PHONE],
])("what users and models wrote stays text, and fits %s", async (_, device) => {
  const home = await startHome({ models: { ...MODELS, fast: markup("model") }, label: markup("label") });
  const { key } = (await home.admin("POST", "/admin/keys", { name: markup("key") })).body;
  for (const name of ["K".repeat(200), "\u202eevil", "__proto__"]) await home.admin("POST", "/admin/keys", { name });
  for (const session of ["S".repeat(256), "constructor"]) await home.turn(TURNS.repaired, { session });
  const answers = { fast: callTool(markup("tool"), {}), standard: fail(500, markup("error")) };
  const reply = await home.turn(answers, { key, session: markup("session") });
  const { page, region, button, shows, overflows } = await openDashboard(home, device);

  await shows(region("Models"), markup("model"));
  await shows(region("Health"), markup("label"));
  await shows(region("Client keys"), markup("key"));
  await shows(region("Sessions"), markup("session"));

  await region("Events").locator("summary").first().click();
  const attempts = page.getByRole("list", { name: "Attempts" });
  await shows(attempts, markup("model"));
  for (const { reason = "" } of reply.body.hearthgate.attempts) await shows(attempts, reason);

  await button(`Reset ${markup("session")}`).click();
  await shows(page.getByRole("dialog"), markup("session"));
  await button("Reset session").click();
  await shows(page.getByRole("status"), markup("session"));
  await shows(region("Events"), `The session "${markup("session")}"`);

  expect(await page.locator("img, [onerror]").count()).toBe(0);
  expect(await overflows()).toBe(false);
  const { x, width } = await button(`Revoke ${"K".repeat(200)}`).boundingBox();
  expect(x + width).toBeLessThan(page.viewportSize().width);
});

test("an error's message stays text", async () => {
  const { page, button, shows } = await openDashboard(await startHome(), { expected: /status of 500/ });

  await page.route("**/admin/**", (route) => route.fulfill({ status: 500, json: { error: { message: markup("e") } } }));
  await button("Refresh").click();

  await shows(page.getByRole("alert"), markup("e"));
});
