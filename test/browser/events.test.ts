import { expect, test } from "vitest";
import { startHome, TURNS } from "./support/home.ts";
import { openDashboard } from "./support/page.ts";

const createKeys = async (home, from, to) => {
  for (let n = from; n <= to; n++) await home.admin("POST", "/admin/keys", { name: `agent-${n}` });
};
const listedKeys = async (events) => [...(await events.innerText()).matchAll(/agent-(\d+)/g)].map(([, n]) => Number(n));
const countdown = (from, length) => Array.from({ length }, (_, index) => from - index);

test("a new request appears by itself, once, and opens into its attempts", async () => {
  const home = await startHome();
  const { page, region, shows, comesToShow } = await openDashboard(home);

  const reply = await home.turn(TURNS.escalated, { session: "refactor" });
  await comesToShow(region("Events"), "Escalation");
  await region("Events").locator("summary").click();

  const attempts = page.getByRole("list", { name: "Attempts" });
  await shows(attempts, /^(fast qwen3:4b Rejected .*Invalid tool call.*){2}standard qwen3:30b Answered/);
  expect(await attempts.getByRole("listitem").count()).toBe(reply.body.hearthgate.attempts.length);
  await shows(region("Events"), "Session refactor");
  await shows(region("Events"), reply.headers.get("x-request-id"));
});

test("an opened timeline stays open and focused while more than a page of events arrives", async () => {
  const home = await startHome();
  await home.turn(TURNS.escalated);
  const { page, region, comesToShow, focused } = await openDashboard(home);
  await region("Events").locator("summary").press("Enter");
  await page.getByRole("list", { name: "Attempts" }).waitFor();

  await createKeys(home, 1, 25);
  await comesToShow(region("Events"), "agent-25");

  expect(await page.getByRole("list", { name: "Attempts" }).isVisible()).toBe(true);
  expect(await focused()).toMatch(/^Escalation/);
});

test("the list follows new events, pages back without gaps, and filters by kind", async () => {
  const home = await startHome();
  await home.turn(TURNS.repaired);
  await createKeys(home, 1, 15);
  const { page, region, button, shows, comesToShow } = await openDashboard(home);
  const events = region("Events");

  await createKeys(home, 16, 30);
  await comesToShow(events, "agent-30");
  expect(await listedKeys(events)).toEqual(countdown(30, 20));

  await button("Show older").click();
  await expect.poll(() => listedKeys(events)).toEqual(countdown(30, 30));
  expect(await button("Show older").count()).toBe(0);

  await page.getByLabel("Kind of event").selectOption("Repairs and retries");
  await shows(events.getByRole("listitem"), /^Repair /);
  expect(await listedKeys(events)).toEqual([]);
  await page.getByLabel("Kind of event").selectOption("Loops and runaways");
  await shows(events, "No events of this kind");
});

test("what has just happened is not dated in the future by a browser whose clock is slow", async () => {
  const home = await startHome();
  await home.turn(TURNS.repaired);
  const { region, shows } = await openDashboard(home, { time: Date.now() - 3_600_000 });
  for (const name of ["Sessions", "Events"]) await shows(region(name).locator("time"), /^(just now|\d+ min\. ago)$/);
});
