// Remakes the picture in the docs: npm run test:browser -- --mode screenshot
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { openDashboard } from "./support/page.ts";
import { playScriptedDay } from "./support/scripted-day.ts";

test("a scripted day makes a picture small enough for the README", { timeout: 600_000 }, async () => {
  const { home, now } = await playScriptedDay();
  const { page, shows, region } = await openDashboard(home, { timezoneId: "UTC", time: now });
  await shows(region("Events"), "Repair");

  const { y, height } = await region("Models").getByRole("table").first().boundingBox();
  const picture = await page.screenshot({
    path: fileURLToPath(new URL("../../docs/dashboard.png", import.meta.url)),
    fullPage: true,
    clip: { x: 0, y: 0, width: page.viewportSize().width, height: y + height + 12 },
  });

  expect(picture.length).toBeLessThan(200_000);
});
