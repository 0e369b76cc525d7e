// Valid requests with parts removed, replaced and moved. FUZZ_RUNS and FUZZ_SEED make a longer or another run.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { SERVER_KINDS } from "../../src/shared/agent-protocol.ts";
import { GatewayError } from "../../src/shared/errors.ts";
import { parseLossless } from "../../src/shared/json.ts";
import { estimatePromptTokens } from "../../src/shared/tokens.ts";
import { extrasOf, fitRequest, imagesIn, quirksFor } from "../../src/upstream/fit/index.ts";
import { QUIRKS } from "../../src/upstream/fit/quirks.ts";
import { read } from "../support/gateway.ts";
import { say } from "../support/upstream.ts";
import { PROTOCOLS, routed, target } from "./support/fitting.ts";
import { FULL_REQUESTS } from "./support/full-requests.ts";
import { sharedStage } from "./support/stage.ts";

const numRuns = Number(process.env.FUZZ_RUNS ?? 600);
/** A request through the gateway costs many times as much as one that is only parsed and fitted. */
const GATEWAY_SHARE = 0.1;
const seed = Number(process.env.FUZZ_SEED ?? 8);

const MODELS = ["devstral:24b", "gemma2:9b", "llama3.1:8b", "anthropic/claude-sonnet-4.6", "google/gemini-3-pro"];

/** As JSON text, since some have no JavaScript value. */
const ODD = [
  ...["null", "true", "0", "-1", "0.5", "1e999", "123456789012345678901234567890", '""', '"\\ud800"', '"constructor"'],
  ...["[]", "[null]", "[[]]", "[{}]", '["x"]', "{}", '{"type":null}', '{"__proto__":{"type":"x"}}', '{"toString":0}'],
  '{"length":1e9}',
];

function placesIn(value, path = []) {
  const inner = typeof value === "object" && value ? Object.entries(value) : [];
  return inner.flatMap(([key, child]) => [{ path: [...path, key], value: child }, ...placesIn(child, [...path, key])]);
}

function damaged(request, changes) {
  const copy = JSON.parse(JSON.stringify(request));
  for (const [{ path }, replacement] of changes) {
    const parent = path.slice(0, -1).reduce((value, key) => value?.[key], copy);
    if (typeof parent !== "object" || !parent || JSON.isRawJSON(parent)) continue;
    if (replacement === undefined) delete parent[path.at(-1)];
    else parent[path.at(-1)] = JSON.parse(replacement, keepNumbers);
  }
  return JSON.stringify(copy);
}

const keepNumbers = (_key, value, { source }) => (typeof value === "number" ? JSON.rawJSON(source) : value);

function changesTo(request) {
  const places = placesIn(request);
  const moved = [...new Set(places.map(({ value }) => JSON.stringify(value)))];
  const replacement = fc.oneof(fc.constant(undefined), fc.constantFrom(...ODD), fc.constantFrom(...moved));
  return fc.array(fc.tuple(fc.constantFrom(...places), replacement), { minLength: 1, maxLength: 3 });
}

const tiers = MODELS.map((model, index) => [`t${index}`, model.includes("/") ? [model, "routed"] : model]);
const stage = sharedStage(Object.fromEntries(tiers), {
  tool_calling: { unsupported_models: ["gemma2*"] },
  reliability: { escalation: { escalate_on: ["server_error"] }, tool_validation: { max_retries: 0 } },
});

const targets = fc.record({
  model: fc.constantFrom(...MODELS, "gpt-oss:20b"),
  server: fc.constantFrom(...SERVER_KINDS),
  quirks: fc.subarray(QUIRKS.map(({ name }) => name)),
  supports: fc.record({ vision: fc.boolean(), thinking: fc.boolean() }),
  ...Object.fromEntries(
    ["stripTools", "constrain", "paidExtras", "likelyToReturn"].map((name) => [name, fc.boolean()]),
  ),
});

test.each(Object.entries(FULL_REQUESTS))(
  "a damaged request to %s is refused clearly, or fits every target",
  async (path, request) => {
    const protocol = PROTOCOLS[path.split("/")[2]];
    const property = fc.property(changesTo(request), targets, (changes, settings) => {
      let chat: unknown;
      try {
        chat = protocol.parse(parseLossless(damaged(request, changes))).request;
      } catch (error) {
        expect(error).toBeInstanceOf(GatewayError);
        return;
      }
      const to = target({ ...settings, ...(settings.model.includes("/") && routed(settings.model)) });
      expect(JSON.parse(fitRequest(chat, to).body).model).toBe(to.model);
      expect(estimatePromptTokens(chat)).toBeGreaterThan(0);
      expect(to.quirks).not.toContain(quirksFor(chat, to, { status: 400, body: "No." })[0]);
      expect(() => [imagesIn(chat), extrasOf(chat)]).not.toThrow();
    });
    await fc.assert(property, { seed, numRuns });
  },
);

test.each(Object.entries(FULL_REQUESTS))(
  "a client's mistake on %s is never a 500",
  async (path, request) => {
    stage.play(Object.fromEntries(tiers.map(([tier]) => [tier, say('{"path":"a"}')])));
    const send = async (body) => read(await stage.send("POST", path, body));
    expect((await send(request)).status).toBe(200);

    const statuses = new Set();
    const property = fc.asyncProperty(
      changesTo(request),
      fc.constantFrom(...tiers),
      fc.boolean(),
      async (some, [model], stream) => {
        const { status, body, text } = await send(damaged({ ...request, model, stream }, some));
        statuses.add(status);
        expect([200, 400, 404, 422], stage.logs.at(-1)).toContain(status);
        expect(text).not.toContain("internal_error");
        if (status !== 200) expect(body.error.message).toMatch(/\w+ \w+/);
      },
    );
    await fc.assert(property, { seed, numRuns: Math.ceil(numRuns * GATEWAY_SHARE) });
    expect([...statuses]).toEqual(expect.arrayContaining([200, 400]));
  },
  numRuns * 200,
);
