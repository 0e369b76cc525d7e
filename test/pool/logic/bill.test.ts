// Random days against a provider that keeps its own bill, and tells a call's cost only at its end.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { spendingOf, usageOf } from "../../../src/pipeline/spending.ts";
import { estimatePromptTokens } from "../../../src/shared/tokens.ts";
import { readModelList } from "../../../src/upstream/model-list.ts";
import { MINUTE, macAndRouter, SECOND, startPool } from "../support/bench.ts";

const int = (min, max) => fc.integer({ min, max });
const pdf = (pages) => {
  const file_data = `data:application/pdf;base64,${"QUJD".repeat(2500 * pages)}`;
  return { part: { type: "file", file: { filename: "report.pdf", file_data } }, tokens: 2000 * pages };
};
const text = (words) => ({ part: { type: "text", text: "harbour ".repeat(words) }, tokens: Math.ceil(1.3 * words) });
const image = { part: { type: "image_url", image_url: { url: "https://example.com/cat.png" } }, tokens: 1500 };
/** Each with the vendor's own count, and the gateway's estimate. */
const PROMPTS = [text(20), text(4000), text(30_000), image, pdf(3), pdf(40)].map(({ part, tokens }) => ({
  tokens,
  estimate: estimatePromptTokens({ messages: [{ role: "user", content: [part] }] }),
}));

const provider = fc.record({
  price: fc.constantFrom([0.15, 0.6], [3, 15], [15, 75], [150, 600]),
  writesCache: fc.boolean(),
  ownKey: fc.boolean(),
  billsAfterHangUp: fc.boolean(),
  keepsRecords: fc.boolean(),
});
const step = fc.record({
  action: fc.constantFrom("ask", "ask", "ask", "ask", "finish", "finish", "retry", "hang up", "renew", "wait", "kill"),
  pick: fc.nat(),
  prompt: fc.constantFrom(...PROMPTS),
  choices: fc.constantFrom(1, 1, 1, 4, 128),
  maxTokens: fc.constantFrom(50, 4000, 16_384),
  percentUsed: fc.oneof(fc.constant(100), int(0, 100)),
});

async function runDay(cap, vendor, steps) {
  const bench = await startPool(macAndRouter({ reliability: { token_budget: { cloud_usd_per_day: cap } } }));
  const [input, output] = vendor.price.map((usd) => usd / 1e6);
  const promptPrice = vendor.writesCache ? 1.25 * input : input;
  const pricing = { prompt: `${input}`, completion: `${output}`, input_cache_write: `${promptPrice}` };
  const list = await readModelList({ type: "openrouter" }, { data: [{ id: "big", pricing }] }, async () => undefined);
  bench.list = async () => ({ status: "ok", ...list });
  const records = new Map();
  bench.billedUsd = async (id) => (vendor.keepsRecords ? records.get(id) : undefined);
  const running = [];
  let calls = 0;

  async function ask({ prompt, choices, maxTokens, percentUsed }, settle) {
    const request = { tiers: ["cloud"], session: "one", promptTokens: prompt.estimate, maxTokens, choices, settle };
    const { lease } = await bench.admit(request);
    const written = lease && Math.floor((lease.maxTokens * choices * percentUsed) / 100);
    if (lease) running.push({ lease, prompt, written, id: `gen-${++calls}` });
  }
  const charge = ({ id, prompt }, written) => records.set(id, prompt.tokens * promptPrice + written * output).get(id);
  const drop = (call) => charge(call, vendor.billsAfterHangUp ? call.written : Math.floor(call.written / 2));
  function settlement({ lease, prompt, written, id }, reported) {
    const usage = usageOf(reported, () => ({ input: prompt.estimate, output: written / 4 }));
    const spent = spendingOf(lease, usage, { unfinished: !reported, generationId: id });
    return { leaseId: lease.id, result: reported ? "ok" : "cancelled", latencyMs: 1, ...spent };
  }
  function finish(call) {
    const cost = charge(call, call.written);
    const paid = vendor.ownKey ? { cost: 0, is_byok: true, cost_details: { upstream_inference_cost: cost } } : { cost };
    return settlement(call, { prompt_tokens: call.prompt.tokens, completion_tokens: call.written, ...paid });
  }
  const bill = () => [...records.values()].reduce((sum, usd) => sum + usd, 0);

  for (const { action, pick, ...request } of steps) {
    const index = pick % running.length;
    if (action === "ask") await ask(request);
    else if (action === "wait") await bench.pass((pick % 100) * SECOND);
    else if (action === "kill") {
      running.splice(0).forEach(drop);
      await bench.restart({ kill: pick % 2 === 0 });
    } else if (running.length === 0) continue;
    else if (action === "renew") bench.pool.renew(running[index].lease.id, true, running[index].id);
    else {
      const [call] = running.splice(index, 1);
      if (action === "hang up") drop(call);
      if (action === "retry") await ask(request, finish(call));
      else bench.pool.settle(action === "finish" ? finish(call) : settlement(call));
    }
    const { spent, reserved } = bench.cloudBudget();
    expect(spent + reserved + 1e-6).toBeGreaterThanOrEqual(bill());
  }
  for (const call of running) bench.pool.settle(finish(call));
  await bench.pool.refreshStatus();
  await bench.pass(10 * MINUTE);
  return { bill: bill(), ...bench.cloudBudget() };
}

test("the bill never passes the cap by more than 2%, and the books are never below the bill", async () => {
  const shares = [];
  const days = [fc.constantFrom(0.05, 1, 10), provider, fc.array(step, { minLength: 30, maxLength: 60, size: "max" })];
  const property = fc.asyncProperty(...days, async (cap, vendor, steps) => {
    const { bill, spent, reserved } = await runDay(cap, vendor, steps);
    expect(bill).toBeLessThanOrEqual(1.02 * cap);
    expect(spent + 1e-6).toBeGreaterThanOrEqual(bill);
    expect(reserved).toBe(0);
    shares.push(bill / cap);
  });
  await fc.assert(property, { seed: 20300115, numRuns: 60 });
  // A gateway that refused everything would also pass.
  expect(shares.filter((share) => share > 0.8).length).toBeGreaterThan(12);
});
