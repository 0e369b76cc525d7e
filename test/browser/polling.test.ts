import { expect, test } from "vitest";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard } from "./support/page.ts";

/** Lets page time pass, five seconds at a time and with every answer awaited, and counts the calls made in it. */
async function meter(page) {
  await page.clock.pauseAt((await page.evaluate(() => Date.now())) + 15_000);
  await page.evaluate(() => {
    const realFetch = fetch;
    window.calls = [];
    window.fetch = (...request) => {
      const answer = realFetch(...request).then(async (response) => {
        const text = await response.text();
        return { status: response.status, text: async () => text };
      });
      calls.push(answer);
      return answer;
    };
  });
  const callsSoFar = () => page.evaluate(async () => (await Promise.allSettled(calls)).length);
  return async (seconds) => {
    const before = await callsSoFar();
    for (let passed = 0; passed < seconds; passed += 5) {
      await page.clock.runFor(5000);
      await callsSoFar();
    }
    return (await callsSoFar()) - before;
  };
}

// A headless browser's tabs are always visible, so this stands in for switching to another.
const setHidden = (page, hidden) =>
  page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }, hidden);

test("the page makes 20 calls a minute in use, 5 when left alone, and none while hidden or signed out", async () => {
  const home = await startHome();
  const { page, region, button, shows } = await openDashboard(home);
  const callsIn = await meter(page);
  await expect.poll(() => callsIn(5)).toBeGreaterThan(0);

  expect(await callsIn(60)).toBe(20);
  await callsIn(300);
  expect(await callsIn(120)).toBe(10);

  await setHidden(page, true);
  await home.turn(TURNS.clean);
  expect(await callsIn(180)).toBe(0);
  await setHidden(page, false);
  await shows(region("Served locally"), "1 of 1 turn");

  await button("Sign out").click();
  expect(await callsIn(90)).toBe(0);
});

test("an outage is announced over the last figures, and the page recovers by itself", async () => {
  const home = await startHome();
  await home.turn(TURNS.clean);
  const { page, region, shows, comesToShow } = await openDashboard(home, { expected: /net::ERR_/ });

  await page.context().setOffline(true);
  await comesToShow(page.getByRole("alert"), /cannot be reached.* The figures below are from/);
  await shows(region("Served locally"), "1 of 1 turn");

  await home.turn(TURNS.clean);
  await page.context().setOffline(false);
  await comesToShow(region("Served locally"), "2 of 2 turns");
  await shows(page.getByRole("alert"), /^$/);
});

test("a proxy's error page is reported as such", async () => {
  const { page, button, shows } = await openDashboard(await startHome(), { expected: /status of 502/ });

  await page.route("**/admin/**", (route) => route.fulfill({ status: 502, body: "<h1>Bad gateway</h1>" }));
  await button("Refresh").click();

  await shows(page.getByRole("alert"), "Something other than the gateway answered (502)");
});
