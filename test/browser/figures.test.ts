import { expect, test } from "vitest";
import { linkTo, startGateway } from "../support/gateway.ts";
import { fail, startUpstream } from "../support/upstream.ts";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard, PHONE } from "./support/page.ts";

async function busyHome() {
  const home = await startHome();
  for (const kind of ["clean", "repaired", "cloud", "clean", "escalated", "failed"]) await home.turn(TURNS[kind]);
  return home;
}

test("a new gateway says how to begin, and stops once a turn has come", async () => {
  const home = await startHome();
  const { page, region, shows, comesToShow } = await openDashboard(home);

  await shows(page.getByRole("main"), `Give an agent the base URL ${home.url}/v1`);
  await shows(region("Served locally"), "No turns in the last 24 hours");
  await shows(region("Charts"), "No requests in this period");
  await shows(region("Models"), "No tool calls");
  await shows(region("Events"), "No events yet");
  await shows(region("Client keys"), "No client keys yet");
  await shows(region("Sessions"), "No sessions yet");
  expect(await page.getByRole("main").innerText()).not.toMatch(/NaN|undefined|null/);

  await home.turn(TURNS.clean);
  await comesToShow(region("Served locally"), "100% 1 of 1 turn ");
  expect(await page.getByText("Waiting for the first request").count()).toBe(0);
});

test("the local share, the rescues and the spend come first, then the evidence on each model", async () => {
  const { page, region, shows } = await openDashboard(await busyHome());

  const headings = await page.getByRole("heading", { level: 2 }).allInnerTexts();
  expect(headings.slice(0, 3)).toEqual(["Served locally", "Turns rescued", "Cloud spend today"]);
  await shows(region("Served locally"), "80% 4 of 5 turns");
  await shows(region("Turns rescued"), /rescued 2 .* 1 failed/);
  await shows(region("Cloud spend today"), "$0.30 of $10.00 cap");
  await shows(region("Models"), "qwen3:4b 40% 20% 40% 5");
  await shows(region("Models"), "qwen3:30b 100% 0% 0% 1");
});

test("each chart is drawn, totalled and offered as a table, for the chosen period", async () => {
  const { page, shows, region } = await openDashboard(await busyHome());
  const chart = (name) => page.getByRole("figure", { name });

  await shows(chart("Requests by tier"), "fast 3 standard 1 premium 1 Failed 1");
  await shows(chart("Rescues by cause"), /Repair 1 Invalid tool call 1 Show/);
  await shows(chart("Latency of a turn"), /Median [\d.]+ m?s 95th percentile [\d.]+ m?s/);
  for (const name of ["Requests by tier", "Rescues by cause", "Latency of a turn"]) {
    expect(await chart(name).getByRole("img").locator("canvas").evaluate(colouredPixels)).toBeGreaterThan(0);
  }

  await chart("Requests by tier").getByText("Show as a table").click();
  await page.getByRole("radio", { name: "7d" }).check();
  await shows(region("Served locally"), "in the last 7 days");
  await shows(chart("Requests by tier").getByRole("columnheader"), "From fast standard premium Failed");
  const cells = await chart("Requests by tier").getByRole("cell").allInnerTexts();
  expect(cells.reduce((sum, cell) => sum + Number(cell), 0)).toBe(6);

  await chart("Requests by tier").getByRole("img").hover();
  await shows(chart("Requests by tier"), "fast 0 standard 0");
});

test("a Mac that goes away and a key that is refused show at the top and under Health", async () => {
  const home = await startHome();
  await home.turn(TURNS.clean);
  const { page, shows, comesToShow } = await openDashboard(home);
  const list = (name) => page.getByRole("list", { name });
  await shows(list("Summary"), "Nothing needs your attention");
  await shows(list("Macs"), "studio Online");
  await shows(list("Tiers"), "fast Healthy qwen3:4b on studio");
  await shows(list("Provider keys"), "cloud / main Active");

  home.mac.stop();
  await home.turn({ premium: fail(401, "Invalid API key") });

  await comesToShow(list("Macs"), "studio Offline");
  await shows(list("Provider keys"), "cloud / main Dead");
  await shows(list("Tiers"), "premium Down");
  await shows(list("Summary"), "studio is offline");
});

test("a low local share needs attention, with its turns and dollars by cause", async () => {
  const home = await startHome({ priced: false, secrets: { HEARTHGATE_LOCAL: "" } });
  const invalid = { ...TURNS.cloud, fast: TURNS.escalated.fast, standard: TURNS.escalated.fast };
  for (const [index, kind] of [TURNS.clean, invalid, invalid, TURNS.cloud].entries()) {
    await home.turn(kind, { session: `session ${index}` });
  }
  await home.turn(TURNS.cloud, { model: "premium" });
  const { page, region, shows, overflows } = await openDashboard(home, PHONE);
  const summary = page.getByRole("list", { name: "Summary" });
  const causes = region("Why turns went to the cloud");

  await shows(summary, "Only 20% of 5 turns were local Local replies were broken or looped (2 turns).");
  await shows(summary, "The price of cloud-large on cloud is assumed");
  await shows(region("Turns rescued"), "rescued 0");
  await shows(causes, "Local replies were broken or looped 2 $0.60 Put a stronger local model");
  await shows(causes, "The model server failed 1 $0.30");
  await shows(causes, "The client asked for the cloud 1 $0.30");
  await shows(region("Health"), "Queue: 1 of 1 running, 2 waiting");
  await shows(region("Health"), "of the free plan's 28 object hours");
  await shows(region("Models"), "qwen3:4b studio 32,768 reads 1,400, writes 82 tokens/s 2 · in memory");
  expect(await overflows()).toBe(false);
});

test("a Mac that is not linked shows its command, and then its version", async () => {
  const gateway = await startGateway({
    providers: { mini: { link: true } },
    tiers: { fast: { provider: "mini", model: "small" } },
  });
  const { page, shows, comesToShow } = await openDashboard(gateway);
  await shows(page.getByRole("list", { name: "Summary" }), `hearthgate agent --gateway ${gateway.url} on it`);

  await linkTo(gateway, new URL((await startUpstream({ small: [] })).url).origin).ready;
  await comesToShow(page.getByRole("list", { name: "Macs" }), /Linked, version \d/);
  expect(await page.getByRole("main").innerText()).not.toMatch(/not linked|object hours/i);
});

/** Axes and their labels are grey, so any colour is data. */
function colouredPixels(canvas) {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((_, i) => i % 4 === 0 && data[i + 3] > 200 && Math.abs(data[i] - data[i + 2]) > 40).length;
}
