import { expect, test } from "vitest";
import { ADMIN_KEY, API_KEY } from "../support/gateway.ts";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard } from "./support/page.ts";

test("the shell holds no data, and asks for none until it has a key", async () => {
  const home = await startHome();
  await home.turn(TURNS.clean, { session: "private-project" });
  const { page, response, requests } = await openDashboard(home, { signedIn: false });

  await page.getByLabel("Admin key").waitFor();
  expect(await response.text()).not.toMatch(/private-project|qwen3|studio/);
  expect(requests).toEqual(["/dashboard"]);
});

test("the policy allows the page's own script and style, and nothing else", async () => {
  const { page, response } = await openDashboard(await startHome(), { expected: /Violated|Trusted|style-src/ });

  const policy = response.headers()["content-security-policy"];
  expect(policy).not.toMatch(/unsafe|\*|https?:/);
  for (const directive of ["default-src", "frame-ancestors", "base-uri", "form-action"]) {
    expect(policy).toContain(`${directive} 'none'`);
  }
  expect(policy).toContain("connect-src 'self';");
  await expect(page.evaluate(() => document.body.insertAdjacentHTML("beforeend", "<b>"))).rejects.toThrow(/Trusted/);
  await page.evaluate(() => document.body.setAttribute("style", "display: none"));
  expect(await page.getByRole("main").isVisible()).toBe(true);
});

test("a wrong key is explained, and the right one then works", async () => {
  const { page, signIn, shows, region } = await openDashboard(await startHome(), {
    signedIn: false,
    expected: /status of 40[13]/,
  });

  for (const [key, explanation] of [
    ["wrong", "not this gateway's admin key"],
    [`“${ADMIN_KEY}”`, "curly quote"],
    [API_KEY, "A client key"],
  ]) {
    await signIn(key);
    await shows(page.getByRole("alert"), explanation);
  }
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);

  await signIn(`  ${ADMIN_KEY} `);
  await shows(region("Health"), "standard");
});

test("the key outlives a reload, but is in no URL, cookie or other tab, and signing out forgets it", async () => {
  const home = await startHome();
  const { page, region, button, requests } = await openDashboard(home);

  await page.reload();
  await region("Served locally").waitFor();
  expect([page.url(), ...requests, JSON.stringify(await page.context().storageState())].join()).not.toContain(
    ADMIN_KEY,
  );

  const otherTab = await page.context().newPage();
  await otherTab.goto(`${home.url}/dashboard/`);
  await otherTab.getByLabel("Admin key").waitFor();

  await button("Sign out").click();
  expect(await page.locator("body").innerText()).not.toContain("qwen3");
  await page.reload();
  await page.getByLabel("Admin key").waitFor();
});

test("a kept key that the gateway no longer accepts leads back to the form", async () => {
  const { page, shows } = await openDashboard(await startHome(), { expected: /status of 401/ });

  await page.evaluate(() => sessionStorage.setItem(sessionStorage.key(0), "a-former-key"));
  await page.reload();

  await shows(page.getByRole("alert"), "no longer accepts this admin key");
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
});

test("a gateway that has stopped is not mistaken for a wrong key", async () => {
  const home = await startHome();
  const { page, signIn, shows } = await openDashboard(home, { signedIn: false, expected: /net::ERR_/ });

  await home.stop();
  await signIn(ADMIN_KEY);

  await shows(page.getByRole("alert"), "cannot be reached");
});
