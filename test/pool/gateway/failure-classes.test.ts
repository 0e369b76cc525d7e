import { expect, test } from "vitest";
import { fail, json, say, sse, stall, startUpstream } from "../../support/upstream.ts";
import { byKey, eventually, keys, repeat, startRig, story } from "../support/rig.ts";

const TWO_KEYS = keys({ a: {}, b: {} });
const RETRY = { retry: { max_retries: 1, initial_delay_seconds: 0.01 } };

test("a 429 cools the key for as long as asked, and moves to the next key, then the next tier", async () => {
  const inAnHour = new Date(Date.now() + 3_000_000).toUTCString();
  const rig = await startRig(
    {
      pair: { keys: TWO_KEYS, answer: byKey({ a: fail(429), b: say("Hi") }) },
      seconds: { keys: TWO_KEYS, answer: fail(429, "slow down", { "retry-after": "900" }) },
      date: { answer: fail(429, "slow down", { "retry-after": inAnHour }) },
      ladder: { rate_limit_cooldown: 500, answer: fail(429) },
      spent: {
        answer: say("Hi", { headers: { "x-ratelimit-remaining-requests": "0", "x-ratelimit-reset-requests": "20m" } }),
      },
    },
    { reliability: RETRY },
  );
  expect(story(await rig.ask("pair"))).toEqual(["pair/a deferred_backpressure", "pair/b success"]);
  expect(story(await rig.ask("pair"))).toEqual(["pair/a preempted_limited", "pair/b success"]);

  const moved = await rig.ask("seconds");
  expect(story(moved)).toEqual(["seconds/a deferred_backpressure", "seconds/b deferred_backpressure", "cloud success"]);
  expect(moved.header("escalation-reason")).toBe("rate_limited");

  expect((await rig.ask("spent")).header("tier")).toBe("spent");
  for (const [name, seconds] of Object.entries({ seconds: 900, date: 3000, ladder: 500, spent: 1200 })) {
    const refused = await rig.askAlone(name);
    expect([refused.status, refused.body.error.type], name).toEqual([429, "rate_limited"]);
    expect(Number(refused.headers.get("retry-after")), name).toBeLessThanOrEqual(seconds);
    expect(Number(refused.headers.get("retry-after")), name).toBeGreaterThan(seconds - 60);
    expect((await rig.target(name)).breaker, name).toMatchObject({ state: "closed", failures: 0 });
  }
  expect(["seconds", "date", "ladder", "spent"].map(rig.calls)).toEqual([2, 1, 1, 1]);
});

test("a provider that throttles 7 requests in 10 never opens its breaker, and every request is answered", async () => {
  const throttle = fail(429, "slow down", { "retry-after": "0" });
  const answer = Array.from({ length: 20 }, (_, index) => (index % 10 < 7 ? throttle : say("Hi")));
  const rig = await startRig({ throttled: { answer } });
  const responses = await repeat(20, () => rig.ask("throttled"));
  expect(responses.map(({ status }) => status)).toEqual(Array(20).fill(200));
  expect([rig.calls("throttled"), rig.calls("cloud")]).toEqual([20, 14]);
  expect((await rig.target("throttled")).breaker).toMatchObject({ state: "closed", failures: 0 });
  expect(await rig.events("type=breaker")).toEqual([]);
});

test("a transient failure is retried, no sooner than Retry-After; a timeout or an absent provider is not", async () => {
  const gone = await startUpstream();
  gone.stop();
  const times = [];
  const timed = (answer) => (response) => times.push(performance.now()) && answer(response);
  const rig = await startRig(
    {
      once: { answer: [fail(500), say("Hi")] },
      dropped: { answer: [(response) => response.destroy(), say("Hi")] },
      later: { answer: [timed(fail(503, "wait", { "retry-after": "1" })), timed(say("Hi"))] },
      always: { answer: fail(502) },
      tomorrow: { answer: fail(503, "wait", { "retry-after": "86400" }) },
      gateway: { answer: fail(504) },
      silent: { answer: stall() },
      gone: { base_url: gone.url },
    },
    { reliability: { ...RETRY, timeouts: { first_token_seconds: 2 } } },
  );
  for (const name of ["once", "dropped", "later"]) {
    const response = await rig.ask(name);
    expect([...story(response), response.header("retries")]).toEqual([`${name} failed`, `${name} success`, "1"]);
    await eventually(async () => (await rig.target(name)).breaker.failures).toBe(0);
  }
  expect(times[1] - times[0]).toBeGreaterThan(990);

  const movingOn = { always: 2, tomorrow: 1, gateway: 1, silent: 1, gone: 1 };
  for (const [name, failures] of Object.entries(movingOn)) {
    expect(story(await rig.ask(name))).toEqual([...Array(failures).fill(`${name} failed`), "cloud success"]);
    expect((await rig.target(name)).breaker.failures, name).toBe(failures);
  }
});

test("a refusal puts a key out of use only where the key is at fault", async () => {
  const refusals = {
    unpaid: [fail(402, "Insufficient credits"), "dead"],
    unknown: [fail(401, "No auth credentials found"), "dead"],
    revoked: [fail(403, "This API key has been disabled"), "dead"],
    quota: [json({ error: { code: "insufficient_quota" } }, 429), "dead"],
    moderated: [fail(403, "Your input was flagged by moderation"), "active"],
    oversized: [fail(402, "This request requires more credits, or fewer max_tokens"), "active"],
  };
  const cases = Object.entries(refusals).map(([name, [a]]) => [
    name,
    { keys: TWO_KEYS, answer: byKey({ a, b: say("Hi") }) },
  ]);
  const rig = await startRig(Object.fromEntries(cases), { reliability: RETRY });
  for (const [name, [, state]] of Object.entries(refusals)) {
    expect(story(await rig.ask(name))).toEqual([
      `${name}/a failed`,
      `${state === "dead" ? `${name}/b` : "cloud"} success`,
    ]);
    expect(await rig.keyStates(name), name).toEqual([state, "active"]);
    expect((await rig.target(name)).breaker.failures, name).toBe(0);
  }
  const [{ available_at }] = (await rig.provider("unpaid")).keys;
  expect((Date.parse(available_at) - Date.now()) / 3_600_000).toBeCloseTo(5, 1);
});

test("a missing model is remembered, a bad request is not held against anyone, and error_rules come first", async () => {
  const rig = await startRig(
    {
      missing: { answer: fail(404, "model not found") },
      blocked: { answer: fail(403, "Not available in your region") },
      picky: { answer: fail(400, "temperature is out of range") },
      short: { answer: fail(400, "This model's maximum context length is 4096 tokens") },
      loading: {
        error_rules: [{ status: 404, body_includes: "loading", class: "transient" }],
        answer: [fail(404, "Model is Loading"), say("Hi")],
      },
    },
    { reliability: RETRY },
  );
  for (const name of ["missing", "blocked"]) {
    expect(story(await rig.ask(name))).toEqual([`${name} failed`, "cloud success"]);
    expect(story(await rig.ask(name))).toEqual([`${name} preempted_open`, "cloud success"]);
  }
  for (const [name, reason] of Object.entries({ picky: "upstream_refused", short: "context_overflow" })) {
    for (const response of await repeat(4, () => rig.ask(name))) {
      expect([...story(response), response.header("escalation-reason")]).toEqual([
        `${name} failed`,
        "cloud success",
        reason,
      ]);
    }
    expect((await rig.target(name)).health).toBe("healthy");
  }
  expect(story(await rig.ask("loading"))).toEqual(["loading failed", "loading success"]);

  rig.upstream.script.cloud = rig.upstream.script.picky;
  const refused = await rig.ask("picky");
  expect([refused.status, refused.body.error.type]).toEqual([400, "invalid_request_error"]);
  expect(refused.body.error.message).toContain("temperature is out of range");
});

test("a rate limit inside a 200 cools the key, for as long as its body asks, and is no breaker failure", async () => {
  const errors = {
    byCode: [{ code: "rate_limit_exceeded" }, 60],
    byType: [{ type: "rate_limit_error" }, 60],
    routed: [{ code: 502, metadata: { error_type: "rate_limit_exceeded" }, availability: { retry_after: 900 } }, 900],
  };
  const cases = Object.entries(errors).map(([name, [error]]) => [name, { answer: sse([{ error }]) }]);
  const rig = await startRig(Object.fromEntries(cases), { reliability: { queue: { max_wait_seconds: 0 } } });
  for (const [name, [, seconds]] of Object.entries(errors)) {
    const { status, body } = await rig.askAlone(name);
    expect([status, (await rig.target(name)).breaker.failures], name).toEqual([429, 0]);
    expect(body.error.retry_after, name).toBeGreaterThan(seconds - 30);
    expect(body.error.retry_after, name).toBeLessThanOrEqual(seconds);
  }
});
