import { expect, test } from "vitest";
import { fail, json, say } from "../../support/upstream.ts";
import { atOnce, byKey, eventually, held, keys, repeat, SECRETS, startRig, story } from "../support/rig.ts";

test("an open breaker costs no call, and a key that fails alone opens only its own", async () => {
  const rig = await startRig({
    broken: { answer: fail(500) },
    pair: { keys: keys({ a: {}, b: {} }), answer: byKey({ a: fail(500), b: say("Hi") }) },
  });
  await repeat(3, () => rig.ask("broken"));
  await eventually(async () => (await rig.target("broken")).health).toBe("degraded");
  const skipped = await rig.ask("broken");
  expect(story(skipped)).toEqual(["broken preempted_open", "cloud success"]);
  expect([skipped.header("escalation-reason"), rig.calls("broken")]).toEqual(["circuit_open", 4]);
  expect(await rig.target("broken")).toMatchObject({ health: "degraded", breaker: { state: "open" } });
  const refused = await rig.askAlone("broken");
  expect([refused.status, refused.body.error.type]).toEqual([503, "no_tier_available"]);

  await repeat(6, () => rig.ask("pair"));
  expect(story(await rig.ask("pair"))).toEqual(["pair/a preempted_open", "pair/b success"]);
  expect((await rig.target("pair")).breaker.state).toBe("closed");
});

test("after the cooldown, one of many requests is the trial, and its success closes the breaker", async () => {
  const trial = held();
  const circuit_breaker = { failure_threshold: 1, cooldown_seconds: 0.2 };
  const rig = await startRig(
    { flaky: { answer: [fail(500), fail(500), trial] } },
    { reliability: { circuit_breaker } },
  );
  const state = async () => (await rig.target("flaky")).breaker.state;
  await rig.ask("flaky");
  await eventually(state).toBe("half_open");
  const responses = atOnce(10, () => rig.ask("flaky"));
  await eventually(() => rig.calls("cloud")).toBe(10);
  trial.release();
  expect((await responses).filter((response) => response.header("tier") === "flaky")).toHaveLength(1);
  await eventually(state).toBe("closed");
});

test("free probes bring back a target and keys early, and OpenRouter's only once it has credit", async () => {
  let limit_remaining = 0;
  const rig = await startRig(
    {
      flaky: { answer: [fail(500), fail(500), say("Hi")] },
      keyed: { keys: keys({ a: {} }), answer: [fail(401), say("Hi")] },
      router: { type: "openrouter", keys: keys({ b: {} }), answer: [fail(402), say("Hi")] },
    },
    {
      reliability: { circuit_breaker: { failure_threshold: 1, health_probe_seconds: 0.2 } },
      models: (response, { path }) => json({ data: path === "/v1/key" ? { limit_remaining } : [] })(response),
    },
  );
  const tierOf = async (name) => (await rig.ask(name)).header("tier");
  for (const [name, failures] of Object.entries({ flaky: 2, keyed: 1 })) {
    expect(await tierOf(name)).toBe("cloud");
    await eventually(() => rig.calls(name)).toBe(failures);
    await eventually(() => tierOf(name)).toBe(name);
    expect(rig.calls(name)).toBe(failures + 1);
  }
  const keyChecks = () => rig.upstream.probes.filter(({ path }) => path === "/v1/key");
  await eventually(async () => (await tierOf("router")) === "cloud" && keyChecks().length).toBeGreaterThan(1);
  expect([rig.calls("router"), keyChecks()[0].headers.authorization]).toEqual([1, `Bearer ${SECRETS.B}`]);
  limit_remaining = 5;
  await eventually(() => tierOf("router")).toBe("router");
});
