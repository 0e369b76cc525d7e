import { expect, test } from "vitest";
import { PRESSURE_HEADER } from "../../src/shared/agent-protocol.ts";
import { read, startGateway, user } from "../support/gateway.ts";
import { callTool, fail, json, say, startUpstream } from "../support/upstream.ts";
import { eventually, NO_RETRIES, READ_FILE, withHelpers } from "./support.ts";

const PRIVATE = "a private matter";
const vectors = json({ data: [{ index: 0, embedding: [1, 0] }] });
const either = (answer) => (response, call) => (call.path.endsWith("/embeddings") ? vectors : answer)(response, call);

/** The cloud is a server of its own, so that anything that reaches it shows. */
async function startHome({ reliability, models, ...rest } = {}) {
  const mac = await startUpstream({ small: say("Local") }, { models });
  const cloud = await startUpstream({ large: either(say("Cloud")), small: either(say("Cloud")), embed: vectors });
  const [small, large] = [
    { provider: "mac", model: "small", context_tokens: 2000 },
    { provider: "cloud", model: "large" },
  ];
  const gateway = withHelpers(
    await startGateway({
      providers: { mac: { type: "agent", base_url: mac.url }, cloud: { base_url: cloud.url, cloud: true } },
      tiers: { fast: small, premium: large, mixed: [{ provider: "cloud", model: "small" }, small] },
      aliases: { best: "premium" },
      groups: Object.fromEntries(
        ["all", "first", "quorum"].map((mode) => [mode, { mode, tiers: ["fast", "premium"] }]),
      ),
      reliability: {
        ...NO_RETRIES,
        circuit_breaker: { enabled: false },
        escalation: { chain: ["fast", "premium"] },
        ...reliability,
      },
      ...rest,
    }),
  );
  const marks = [await gateway.newKey({ local_only: true }), { headers: { "x-mlx-stack-local-only": "true" } }];
  const post = async (path, body, options) => read(await gateway.send("POST", path, body, options));
  return {
    ...gateway,
    mac,
    cloud,
    /**
     * Sends a request as local-only, by key and by header, and gives the statuses. Then it sends other words unmarked
     * until they reach the cloud, which shows that the path was open.
     */
    async staysHome(body, path = "/v1/chat/completions") {
      const request = path.endsWith("embeddings") ? body : { messages: [user(PRIVATE)], ...body };
      const statuses = [];
      for (const mark of marks) statuses.push((await post(path, request, mark)).status);
      const words = crypto.randomUUID();
      const unmarked = JSON.stringify(request).replaceAll(PRIVATE, words);
      await eventually(() => post(path, unmarked).then(() => JSON.stringify(cloud.calls))).toContain(words);
      expect(JSON.stringify(cloud.calls)).not.toContain(PRIVATE);
      return statuses;
    },
  };
}

test("local-only holds through every reason to escalate, on every API", async () => {
  const home = await startHome();
  home.mac.script.small = fail(500);
  expect(await home.staysHome({})).toEqual([503, 503]);
  expect(await home.staysHome({ stream: true })).toEqual([503, 503]);
  expect(await home.staysHome({ max_tokens: 9 }, "/v1/messages")).toEqual([503, 503]);
  expect(await home.staysHome({ input: PRIVATE }, "/v1/responses")).toEqual([503, 503]);
  expect(await home.staysHome({ messages: [user(PRIVATE.repeat(900))] })).toEqual([400, 400]);
  home.mac.script.small = callTool("read_file", {});
  expect(await home.staysHome({ tools: [READ_FILE] })).toEqual([422, 422]);
  home.mac.stop();
  expect(await home.staysHome({})).toEqual([503, 503]);
});

test("local-only holds for a cloud tier asked by name, for groups, and for a tier that is partly cloud", async () => {
  const home = await startHome();
  for (const model of ["premium", "best"]) expect(await home.staysHome({ model })).toEqual([403, 403]);
  for (const model of ["all", "first", "quorum"]) expect(await home.staysHome({ model })).toEqual([200, 200]);
  const { key } = await home.newKey({ local_only: true });
  const overridden = await home.chat({ model: "premium" }, { key, headers: { "x-mlx-stack-local-only": "false" } });
  const mistyped = await home.chat({ model: "premium" }, { headers: { "x-mlx-stack-local-only": "ture" } });
  expect([overridden.status, mistyped.status]).toEqual([403, 403]);
  home.mac.script.small = fail(500);
  for (const model of ["all", "mixed"]) expect(await home.staysHome({ model })).toEqual([503, 503]);
});

test("local-only holds under sustained memory pressure", async () => {
  const headers = { [PRESSURE_HEADER]: "critical" };
  const home = await startHome({
    reliability: { memory_pressure: { sustained_seconds: 0.2 } },
    models: json({ data: [{ id: "small" }] }, 200, headers),
  });
  home.mac.script.small = say("Local", { headers });
  const complex = { tools: [READ_FILE] };
  await eventually(async () => (await home.chat(complex)).header("escalation-reason")).toBe("memory_pressure");
  expect(await home.staysHome(complex)).toEqual([200, 200]);
});

test("local-only holds for embeddings, and for those of the semantic cache", async () => {
  const home = await startHome({ cache: { enabled: true, semantic: { provider: "cloud", model: "embed" } } });
  expect(await home.staysHome({})).toEqual([200, 200]);
  const embed = (model) => home.staysHome({ model, input: PRIVATE }, "/v1/embeddings");
  for (const model of ["embed", "premium", "auto"]) expect(await embed(model)).toEqual([403, 403]);
  home.mac.script.small = fail(500);
  expect(await embed("small")).toEqual([503, 503]);
});
