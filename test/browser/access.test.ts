import { expect, test } from "vitest";
import { ADMIN_KEY } from "../support/gateway.ts";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard, PHONE } from "./support/page.ts";

test("the keyboard alone signs in, changes the period, opens a timeline, and creates and revokes a key", async () => {
  const home = await startHome();
  await home.turn(TURNS.escalated);
  const { page, region, shows, focused } = await openDashboard(home, { signedIn: false });
  const { keyboard } = page;
  const tabTo = async (name) => {
    for (let stop = 0; stop < 30; stop++) {
      await keyboard.press("Tab");
      expect(await page.evaluate(() => getComputedStyle(document.activeElement).outlineStyle)).not.toBe("none");
      if ((await focused()).startsWith(name)) return;
    }
    throw new Error(`Tab never reached ${name}`);
  };

  await keyboard.type(`${ADMIN_KEY}\n`);
  await region("Served locally").waitFor();
  await tabTo("Nothing needs");
  await keyboard.press("Tab");
  await keyboard.press("ArrowLeft");
  await shows(region("Served locally"), "in the last hour");

  await tabTo("Escalation");
  await keyboard.press("Enter");
  await shows(region("Events"), "Attempts");

  await tabTo("New key");
  await keyboard.press("Enter");
  await keyboard.type("by keyboard\n");
  await expect.poll(focused).toBe("Copy key");
  await keyboard.press("Escape");
  await expect.poll(focused).toBe("New key");

  await shows(region("Client keys"), "by keyboard");
  await tabTo("Revoke by keyboard");
  await keyboard.press("Enter");
  expect(await focused()).toBe("Cancel");
  await tabTo("Revoke key");
  await keyboard.press("Enter");
  await shows(region("Client keys"), "Revoked");
  await tabTo("Reset main");
});

test("a phone shows the three figures on its first screen, and the charts follow when it is turned", async () => {
  const home = await startHome();
  await home.turn(TURNS.repaired);
  const { page, region, button, overflows } = await openDashboard(home, PHONE);
  const chartWidth = () => page.evaluate(() => document.querySelector("canvas").clientWidth);

  const { y, height } = await region("Cloud spend today").boundingBox();
  expect(y + height).toBeLessThan(PHONE.viewport.height);
  expect(await overflows()).toBe(false);

  const upright = await chartWidth();
  await page.setViewportSize({ width: 740, height: 360 });
  await expect.poll(chartWidth).toBeGreaterThan(upright + 300);

  await button("New key").tap();
  await page.getByLabel("Name").fill("phone");
  await button("Create key").tap();
  await button("Done").tap();
});

test("all text has a contrast of 4.5 or more, in light and in dark", async () => {
  const home = await startHome();
  for (const kind of ["repaired", "escalated", "failed"]) await home.turn(TURNS[kind]);
  const { page, region } = await openDashboard(home);
  await region("Events").locator("summary").first().click();
  await page.getByRole("list", { name: "Attempts" }).waitFor();

  const backgrounds = new Set();
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    backgrounds.add(await page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor));
    const texts = await page.evaluate(contrasts);
    expect(texts.length).toBeGreaterThan(50);
    expect(texts.filter(({ ratio }) => ratio < 4.5)).toEqual([]);
  }
  expect(backgrounds.size).toBe(2);
});

/** The WCAG contrast of each element's own text. A canvas blends the backgrounds behind it. */
function contrasts() {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const luminanceAfter = (color) => {
    canvas.fillStyle = color;
    canvas.fillRect(0, 0, 1, 1);
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = (element) => {
    if (element.parentElement) behind(element.parentElement);
    return luminanceAfter(getComputedStyle(element).backgroundColor);
  };
  return [...document.body.querySelectorAll("*")]
    .filter((element) => [...element.childNodes].some((node) => node instanceof Text))
    .map((element) => {
      const ratio = behind(element) / luminanceAfter(getComputedStyle(element).color);
      return { text: element.textContent, ratio: Math.max(ratio, 1 / ratio) };
    });
}
