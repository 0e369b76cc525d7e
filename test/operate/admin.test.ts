import { expect, test } from "vitest";
import { ADMIN_KEY, AGENT_SECRET, API_KEY, startGateway, user } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { callTool, fail, say } from "../support/upstream.ts";
import { CONTROL, HOSTILE, operated, READ_FILE, shared, storedText, withHelpers } from "./support.ts";

const inSession = (id, key) => ({ key, headers: { "x-session-id": id } });
const valid = callTool("read_file", { path: "a" });

/** Four turns: a clean one, a repaired one, one that goes to the cloud after a retry, and one that fails. */
async function afterFourTurns(options) {
  const usage = { prompt_tokens: 10, completion_tokens: 5, cost: 0.25 };
  const invalid = callTool("read_file", {});
  const gateway = await operated(
    {
      fast: [valid, callTool("read_file", "{'path': 'a'}"), invalid, invalid, fail(500)],
      cloud: [callTool("read_file", { path: "a" }, { usage }), fail(500)],
    },
    { reliability: { retry: { max_retries: 0 }, tool_validation: { max_retries: 1 } } },
    options,
  );
  const client = await gateway.newKey({ name: HOSTILE });
  const ids = [];
  for (const key of [API_KEY, API_KEY, client.key, client.key]) {
    const { headers } = await gateway.chat({ tools: [READ_FILE] }, inSession(`s${ids.length}`, key));
    await gateway.reported(ids.push(headers.get("x-request-id")));
  }
  return { ...gateway, client, ids };
}

const afterwards = shared(afterFourTurns);

test("status and stats tell what happened, and a request opens into its attempts", async () => {
  const { get, client, ids } = afterwards;
  expect(await get("/admin/status")).toMatchObject({
    tiers: [
      { name: "fast", health: "healthy", targets: [{ cloud: false, breaker: { state: "closed", failures: 1 } }] },
      { name: "cloud", targets: [{ cloud: true, in_flight: 0 }] },
    ],
    queue: { waiting: 0 },
    budgets: { cloud_usd_per_day: { spent: 0.25, reserved: 0, limit: 10 } },
    clients: expect.arrayContaining([expect.objectContaining({ id: client.id, cloud_usd_today: 0.25 })]),
  });
  expect(await get("/admin/stats?range=1h")).toMatchObject({
    totals: { requests: 4, turns: 3, local_share: 2 / 3, failed: 1, rescued: 2, by_tier: { fast: 2, cloud: 1 } },
    models: [
      { model: "fast", valid: 1, repaired: 1, rejected: 2 },
      { model: "cloud", valid: 1, repaired: 0, rejected: 0 },
    ],
  });
  const { rescued_locally, cloud_by_cause } = (await get("/admin/stats")).totals;
  expect([rescued_locally, cloud_by_cause.guards]).toEqual([1, { turns: 1, usd: 0.25 }]);
  expect(await get(`/admin/requests/${ids[2]}`)).toMatchObject({
    cause: "guards",
    result: "ok",
    usd: 0.25,
    session: { name: "s2" },
    attempts: [{ outcome: "rejected" }, { outcome: "rejected" }, { tier: "cloud", outcome: "success" }],
    events: [{ type: "retry" }, { type: "escalation" }],
  });
});

test("events are filtered and paged, match the log, and outlast a restart", async () => {
  const dataDir = scratchFolder();
  const gateway = await afterFourTurns({ dataDir });
  const { ids, client, get } = gateway;
  const all = await gateway.events();
  const types = async (query) => (await gateway.events(query)).map(({ type }) => type);
  expect(all.map(({ type, request_id }) => [type, request_id]).reverse()).toEqual([
    ["admin", null],
    ["repair", ids[1]],
    ["retry", ids[2]],
    ["escalation", ids[2]],
    ["escalation", ids[3]],
  ]);
  expect(await types("type=repair,admin")).toEqual(["repair", "admin"]);
  expect(await types(`request_id=${ids[2]}`)).toEqual(["escalation", "retry"]);
  expect(await types(`client=${client.id}&type=retry`)).toEqual(["retry"]);
  expect(await types(`session=${all[3].session}`)).toEqual(["repair"]);
  expect(await types("since=2999-01-01")).toEqual([]);
  expect(await gateway.events(`since=${all.at(-1).time}`)).toEqual(all);

  const first = await get("/admin/events?limit=3");
  const second = await get(`/admin/events?limit=3&before=${first.next_before}`);
  expect([[...first.events, ...second.events], first.has_more, second.has_more]).toEqual([all, true, false]);
  expect(await gateway.events(`after=${all[2].id}`)).toEqual([all[1], all[0]]);

  for (const query of ["type=nope", "limit=0", "limit=1e3", "since=yesterday", "before=-1", "typo=1"]) {
    const { status, body } = await gateway.admin("GET", `/admin/events?${query}`);
    expect([status, body.error.param]).toEqual([400, query.split("=")[0]]);
  }

  // An admin's change is on disk when it returns, and takes everything before it along.
  await gateway.newKey();
  await gateway.stop();
  expect(gateway.logs.join("\n")).not.toMatch(CONTROL);
  expect(gateway.logs.slice(0, all.length).map((line) => JSON.parse(line))).toEqual(all.toReversed());
  const restarted = withHelpers(await startGateway(gateway.file, { dataDir }));
  expect((await restarted.events()).slice(1)).toEqual(all);
  await restarted.reported(4);
});

test("metrics are Prometheus text that agrees with the turns, whatever a key is named", async () => {
  const { admin, client } = afterwards;
  const { text, headers } = await admin("GET", "/metrics");
  expect(headers.get("content-type")).toContain("text/plain; version=0.0.4");
  expect(text).not.toMatch(CONTROL);
  const lines = text.trimEnd().split("\n");
  const samples = lines.filter((line) => !/^# (HELP|TYPE) hearthgate_\w+ \S/.test(line));
  for (const line of samples) expect(line).toMatch(/^hearthgate_\w+(\{(\w+="([^"\\]|\\[\\"n])*",?)+\})? [\d.e+-]+$/);
  const series = samples.map((line) => line.replace(/ \S+$/, ""));
  expect(new Set(series).size).toBe(series.length);
  expect(samples.map((line) => line.replace("hearthgate_", ""))).toEqual(
    expect.arrayContaining([
      'requests_total{api="chat",tier="fast",result="ok"} 2',
      'requests_total{api="chat",tier="none",result="no_tier_available"} 1',
      'turns_total{served="cloud"} 1',
      'rescues_total{cause="tool_validation_failure"} 1',
      'tool_call_replies_total{model="fast",verdict="rejected"} 2',
      'turn_duration_seconds_bucket{le="+Inf"} 3',
      "cloud_usd_total 0.25",
      'cloud_turns_by_cause_total{cause="guards"} 1',
      'cloud_usd_by_cause_total{cause="guards"} 0.25',
      'local_rescues_total{cause="repair"} 1',
      'budget_limit{name="cloud_usd_per_day"} 10',
      expect.stringMatching(`^client_requests_today{id="${client.id}",name=".*onerror.*"} 2$`),
    ]),
  );
});

test("two keys with one session id have two sessions, each inspected and reset alone", async () => {
  const usage = { prompt_tokens: 600, completion_tokens: 400 };
  const token_budget = { per_session: 1000, policy: "hard_stop" };
  const gateway = await operated({ fast: say("Hi", { usage }) }, { reliability: { token_budget } });
  const keys = [await gateway.newKey(), await gateway.newKey()];
  const statuses = async () => {
    const replies = await Promise.all(keys.map(({ key }) => gateway.chat({ max_tokens: 9 }, inSession("a/b c", key))));
    return replies.map(({ status }) => status);
  };
  expect([await statuses(), await statuses()].flat()).toEqual([200, 200, 429, 429]);
  await gateway.reported(4);
  expect(await gateway.get("/admin/sessions?limit=1")).toMatchObject({ total: 2, sessions: [{ name: "a/b c" }] });
  const [{ id }] = (await gateway.get(`/admin/sessions?client=${keys[0].id}`)).sessions;
  expect(await gateway.get(`/admin/sessions/${id}`)).toMatchObject({
    requests: 2,
    last_result: "budget_exceeded",
    conversations: [{ tokens: 1000 }],
  });
  expect((await gateway.admin("POST", "/admin/sessions/a%2Fb%20c/reset")).status).toBe(400);
  expect((await gateway.admin("POST", "/admin/sessions/unknown/reset")).status).toBe(404);

  expect((await gateway.admin("POST", `/admin/sessions/${id}/reset`)).body).toEqual({ ok: true });
  expect(await gateway.get(`/admin/sessions/${id}`)).toMatchObject({ tokens: 0, conversations: [] });
  expect(await statuses()).toEqual([200, 429]);
  expect(await gateway.events("type=admin&limit=1")).toMatchObject([
    { data: { action: "session_reset", session: id } },
  ]);
});

test("no prompt, reply or secret is logged or stored, even when a model server echoes one", async () => {
  const dataDir = scratchFolder();
  const echo = (status) => (response, call) => fail(status, `Cannot read ${call.text}`)(response);
  const answers = [
    callTool("read_file", { path: { marker: "marker argument" } }),
    say('marker reply <tool_call>{"name":"read_file","arguments":{"path":"marker path"}}</tool_call>'),
    callTool("read_file", '{"path": "marker cut'),
    echo(400),
    echo(500),
  ];
  const gateway = await operated({ fast: answers }, { reliability: { retry: { max_retries: 0 } } }, { dataDir });
  const client = await gateway.newKey({ name: "searchable name" });
  for (const turn of [1, 2, 3]) await gateway.chat({ tools: [READ_FILE], messages: [user(`marker ${turn}`)] }, client);
  await gateway.reported(3);
  expect(gateway.upstream.calls.filter(({ text }) => text.includes("marker")).length).toBeGreaterThanOrEqual(
    answers.length,
  );
  await gateway.newKey();
  await gateway.stop();
  for (const kept of [gateway.logs.join("\n"), storedText(dataDir)]) {
    expect(kept).toContain("searchable name");
    for (const secret of ["marker", client.key, API_KEY, ADMIN_KEY, AGENT_SECRET]) {
      expect(kept.includes(secret), secret).toBe(false);
    }
  }
});
