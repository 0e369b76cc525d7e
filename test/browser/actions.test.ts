import { expect, test } from "vitest";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard } from "./support/page.ts";

test("a new key is shown once, can be copied, has the chosen terms and works", async () => {
  const home = await startHome();
  const permissions = ["clipboard-read", "clipboard-write"];
  const { page, button, region, shows } = await openDashboard(home, { permissions });

  await button("New key").click();
  await page.getByLabel("Name").fill("laptop");
  await page.getByLabel("Expires in days").fill("90");
  await page.getByLabel("Local only").check();
  await page.getByRole("checkbox", { name: "standard" }).uncheck();
  await page.getByLabel("Requests a minute").fill("60");
  await button("Create key").dblclick();
  await button("Copy key").click();
  await shows(page.getByRole("dialog"), "Copied.");
  const key = await page.evaluate(() => navigator.clipboard.readText());
  await shows(page.getByRole("dialog"), key);
  await button("Done").click();

  await shows(region("Client keys"), /laptop .* local only .* Active .* in 90 days/);
  expect(await page.content()).not.toContain(key);
  expect((await home.admin("GET", "/admin/keys")).body.keys).toMatchObject([
    { name: "laptop", local_only: true, tiers: ["fast", "premium"], limits: { requests_per_minute: 60 } },
  ]);
  expect((await home.turn(TURNS.clean, { key })).status).toBe(200);
});

test("where the browser forbids copying, the key is selected instead", async () => {
  const { page, button, shows } = await openDashboard(await startHome(), { permissions: [] });
  await page.evaluate(() => delete Navigator.prototype.clipboard);

  await button("New key").click();
  await page.getByLabel("Name").fill("laptop");
  await button("Create key").click();
  await button("Copy key").click();

  await shows(page.getByRole("dialog"), "copy it yourself");
  expect(await page.evaluate(() => String(getSelection()))).toBe(await page.locator(".secret").innerText());
});

test("a half-typed form survives refreshes and a refusal", async () => {
  const home = await startHome();
  const { page, button, shows, comesToShow } = await openDashboard(home, { expected: /status of 400/ });
  await button("New key").click();
  await page.keyboard.type("half");

  await home.turn(TURNS.clean);
  await comesToShow(page.locator("main"), "1 of 1 turn");
  await page.keyboard.type("-typed");
  await page.getByLabel("Expires in days").fill("99999");
  await button("Create key").click();

  await shows(page.getByRole("dialog").getByRole("alert"), "expires_in_days");
  expect(await page.getByLabel("Name").inputValue()).toBe("half-typed");
});

test("revoking asks first, and then the key stops working", async () => {
  const home = await startHome();
  const { key } = (await home.admin("POST", "/admin/keys", { name: "old laptop" })).body;
  const { button, region, shows } = await openDashboard(home);

  await button("Revoke old laptop").click();
  await button("Cancel").click();
  expect((await home.turn(TURNS.clean, { key })).status).toBe(200);

  await button("Revoke old laptop").click();
  await button("Revoke key").click();
  await shows(region("Client keys"), /old laptop .* Revoked/);
  await expect.poll(async () => (await home.chat({}, { key })).status).toBe(401);
});

test("resetting a session lifts its spent budget, and no other's", async () => {
  const home = await startHome({ reliability: { token_budget: { per_session: 1000, policy: "hard_stop" } } });
  const ask = async (session) => (await home.turn(TURNS.clean, { session })).status;
  for (const session of ["a/b?c", "other"]) await home.turn(TURNS.cloud, { session, model: "premium" });
  expect(await ask("a/b?c")).toBe(429);
  const { page, button, shows } = await openDashboard(home);

  await button("Reset a/b?c").click();
  await button("Reset session").click();

  await shows(page.getByRole("status"), "Reset the session a/b?c");
  expect([await ask("a/b?c"), await ask("other")]).toEqual([200, 429]);
});

test("a focused row keeps the focus when the list is reordered around it", async () => {
  const home = await startHome();
  for (let n = 1; n <= 10; n++) await home.turn(TURNS.clean, { session: `job-${n}` });
  const { button, region, shows, comesToShow, focused } = await openDashboard(home);
  await shows(region("Sessions"), "The latest 8 of 10 sessions");
  await button("Show more").click();
  await button("Reset job-1").focus();

  await home.turn(TURNS.clean, { session: "job-1" });
  await home.turn(TURNS.clean, { session: "job-5" });

  await comesToShow(region("Sessions").getByRole("rowheader"), /^job-5 owner job-1 owner job-10 owner job-9 /);
  expect(await focused()).toBe("Reset job-1");
});
