import { expect, test } from "vitest";
import { promptSize } from "../../src/pipeline/prompt-size.ts";
import { listing, macAndRouter, startPool } from "../pool/support/bench.ts";
import { user } from "../support/gateway.ts";
import { say } from "../support/upstream.ts";
import { setUp, story } from "./support.ts";

const pdf = (pages) => {
  const file_data = `data:application/pdf;base64,${btoa("<< /Type /Page >> ".repeat(pages))}`;
  return { messages: [user([{ type: "file", file: { filename: "report.pdf", file_data } }])] };
};

test("a file that may fit is sent, and is charged at its most where no usage comes", async () => {
  const change = ({ tiers }) => Object.assign(tiers.cloud, { context_tokens: 200_000 });
  const { gateway } = await setUp({ cloud: say("A summary", { usage: null }) }, { change });
  const answer = await gateway.chat(pdf(100));
  expect(story(answer)).toEqual(["cloud success"]);
  expect(answer.body.usage.prompt_tokens).toBeGreaterThanOrEqual(300_000);
});

test.each([
  [10, 0.1125],
  [300, 0.6],
])("a file of %d pages reserves $%d: all its pages, or the whole context", async (pages, usd) => {
  const bench = await startPool(macAndRouter());
  listing(bench, {}, { contextTokens: 200_000, prices: [{ input: 3, output: 0 }] });
  await bench.admit({ ...promptSize(pdf(pages), undefined), tiers: ["cloud"] });
  expect(bench.cloudBudget().reserved).toBeCloseTo(usd, 3);
});
