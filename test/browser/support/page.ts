import { afterAll, expect, onTestFinished } from "vitest";
import { ADMIN_KEY } from "../../support/gateway.ts";
import { launchChromium } from "./chromium.ts";

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 };

const browser = await launchChromium();
afterAll(() => browser.close());

/**
 * Opens the dashboard, on a clock that the test can wind on. The test fails on any console error, exception, policy
 * violation, alert or outside request, except for console lines that match `expected`.
 */
export async function openDashboard(gateway, { signedIn = true, expected, time, ...options } = {}) {
  const context = await browser.newContext({ locale: "en-US", viewport: { width: 1280, height: 900 }, ...options });
  const faults = [];
  const requests = [];
  onTestFinished(async () => {
    await context.close();
    expect(faults.filter((fault) => !expected?.test(fault))).toEqual([]);
  });
  await context.clock.install({ time });
  await context.addInitScript(() => {
    addEventListener("securitypolicyviolation", (event) => console.error(`Violated ${event.violatedDirective}`));
  });
  await context.route(
    (url) => url.origin !== gateway.url,
    (route) => {
      faults.push(`Outside request to ${route.request().url()}`);
      return route.abort();
    },
  );
  const page = await context.newPage();
  page.on("console", (line) => ["error", "warning"].includes(line.type()) && faults.push(line.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("dialog", (dialog) => faults.push(`Alert: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => requests.push(request.url().slice(gateway.url.length)));

  const response = await page.goto(`${gateway.url}/dashboard`);
  const region = (name) => page.getByRole("region", { name, exact: true });
  const button = (name) => page.getByRole("button", { name, exact: true });
  const signIn = async (key) => {
    await page.getByLabel("Admin key").fill(key);
    await page.keyboard.press("Enter");
  };
  if (signedIn) {
    await signIn(ADMIN_KEY);
    await region("Served locally").waitFor();
  }
  return {
    page,
    response,
    requests,
    region,
    button,
    signIn,
    /** Waits until an element's text matches. */
    shows: (locator, text) => expect.poll(async () => flat(await locator.allInnerTexts())).toMatch(text),
    /** Winds the page's clock on until its own polling has brought the text. */
    comesToShow: (locator, text) =>
      expect
        .poll(async () => {
          await page.clock.fastForward(6000);
          return flat(await locator.allInnerTexts());
        })
        .toMatch(text),
    focused: () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent),
    overflows: () => page.evaluate(() => document.documentElement.scrollWidth > document.documentElement.clientWidth),
  };
}

const flat = (texts) => texts.join(" ").replace(/\s+/g, " ");
