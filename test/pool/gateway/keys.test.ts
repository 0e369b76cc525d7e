import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { scratchFolder } from "../../support/scratch.ts";
import { fail, say, sse } from "../../support/upstream.ts";
import { atOnce, byKey, eventually, keys, repeat, SECRETS, startRig, storedText, story } from "../support/rig.ts";

/** What was spent is promised to be on disk within a second. */
const untilWritten = () => sleep(1500);

test("12 requests at once against two keys capped at 4 each make exactly 8 calls", async () => {
  const caps = {
    quota: { quota_limit: 4 },
    window: { usage_window_limits: { window_5h: 4 } },
    bucket: { rate_limit_rps: 0.001, rate_limit_burst: 4 },
  };
  const cases = Object.entries(caps).map(([name, cap]) => [
    name,
    { keys: keys({ a: cap, b: cap }), answer: say("Hi") },
  ]);
  const rig = await startRig(Object.fromEntries(cases));
  for (const name of Object.keys(caps)) {
    const statuses = (await atOnce(12, () => rig.askAlone(name))).map(({ status }) => status).sort();
    expect(statuses, name).toEqual([...Array(8).fill(200), ...Array(4).fill(429)]);
    const sent = rig.upstream.callsTo(name).map(({ headers }) => headers.authorization.slice("Bearer ".length));
    expect(sent.sort(), name).toEqual([...Array(4).fill(SECRETS.A), ...Array(4).fill(SECRETS.B)]);
  }
  expect((await rig.provider("quota")).health).toBe("exhausted");
  expect((await rig.events("type=key")).filter(({ data }) => data.state === "quota_warning")).toHaveLength(2);
});

test("cooldowns, quotas, breakers and spend survive a kill, and follow the keys when variables are swapped", async () => {
  const before = await startRig(
    {
      cooling: { answer: fail(429, "slow down", { "retry-after": "900" }) },
      capped: { keys: keys({ a: { quota_limit: 3 }, b: { enabled: false } }), answer: say("Hi") },
      dead: { keys: keys({ a: {}, b: {} }), answer: byKey({ a: fail(401), b: say("Hi") }) },
      broken: { answer: fail(500) },
      windowed: { keys: keys({ a: { usage_window_limits: { window_1d: 3 } } }), answer: say("Hi") },
    },
    { dataDir: scratchFolder(), reliability: { circuit_breaker: { failure_threshold: 1 } } },
  );
  for (const name of ["cooling", "capped", "dead", "broken", "windowed"]) await repeat(2, () => before.ask(name));
  await before.reported(10);
  const { budgets } = await before.status();
  expect(budgets.cloud_usd_per_day.spent).toBeGreaterThan(0);
  await untilWritten();

  const after = await before.killAndRestart();
  expect((await after.status()).budgets).toEqual(budgets);
  expect(story(await after.ask("cooling"))[0]).toBe("cooling preempted_limited");
  expect(story(await after.ask("broken"))[0]).toBe("broken preempted_open");
  expect(await after.keyStates("dead")).toEqual(["dead", "active"]);
  for (const name of ["capped", "windowed"]) {
    expect((await repeat(2, () => after.ask(name))).map((response) => response.header("tier"))).toEqual([
      name,
      "cloud",
    ]);
  }

  const swapped = await after.killAndRestart({ A: SECRETS.B, B: SECRETS.A });
  expect(await swapped.keyStates("dead")).toEqual(["active", "dead"]);
});

test("a key's value is in no response, log, event or stored row, though upstreams echo it", async () => {
  const added = "sk-added-91c4e7aa";
  const echo = (answerWith) => (response, call) => answerWith(`Bad token ${call.headers.authorization}`)(response);
  const echoes = [400, 401, 402, 403, 404, 429, 500].map((status) => [`s${status}`, (text) => fail(status, text)]);
  echoes.push(["inside", (message) => sse([{ error: { code: 400, message } }])]);
  const dataDir = scratchFolder();
  const cases = echoes.map(([name, answer]) => [name, { keys: keys({ a: {} }), answer: echo(answer) }]);
  const rig = await startRig(Object.fromEntries(cases), { dataDir });
  const seen = [];
  const note = ({ text, headers }) => seen.push(text, ...headers.values());
  for (const [name] of echoes) {
    note(await rig.admin("POST", `/admin/providers/${name}/keys`, { label: "added-later", key: added }));
    note(await rig.askAlone(name));
    note(await rig.askAlone(name, { stream: true }));
  }
  note(await rig.admin("DELETE", `/admin/providers/s400/keys/${added}`));
  await rig.reported(2 * echoes.length);
  for (const path of ["/admin/status", "/admin/events?limit=1000", "/metrics"]) note(await rig.admin("GET", path));
  await eventually(() => rig.logs.join()).toContain("added-later");
  await untilWritten();
  await rig.stop();

  const [shown, stored] = [[...seen, ...rig.logs].join("\n"), storedText(dataDir)];
  expect(rig.upstream.calls.map(({ headers }) => headers.authorization)).toContain(`Bearer ${added}`);
  expect([shown.includes("Bad token"), stored.includes("added-later")]).toEqual([true, true]);
  for (const secret of [SECRETS.A, added])
    expect([shown.includes(secret), stored.includes(secret)]).toEqual([false, false]);
});
