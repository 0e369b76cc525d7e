// A conversation moves between models. The scripted ones refuse what the vendors' documents say that the real ones do.
import { expect, test } from "vitest";
import { fail, reply, say, toolCall } from "../support/upstream.ts";
import { converse, TRANSLATED, WAYS } from "./support/conversation.ts";
import { READ, sharedStage } from "./support/stage.ts";

const TIERS = {
  qwen: "qwen3:30b",
  mistral: "devstral:24b",
  claude: ["anthropic/claude-sonnet-4.6", "routed"],
  gemini: ["gemini-3-pro", "direct"],
  deepseek: ["deepseek-reasoner", "direct"],
};
const stage = sharedStage(
  { ...TIERS, gpt: ["openai/gpt-5", "routed"] },
  { reliability: { escalation: { chain: ["qwen", "claude"] } } },
);

const SIGNED = [
  { type: "reasoning.text", text: "Ünïcode 思考 🙂", signature: "c2lnbmVk", format: "anthropic-claude-v1", index: 0 },
];
const THOUGHT_SIGNATURE = { google: { thought_signature: "Z2VtaW5p" } };

const reads = (path, id, { extra_content, ...message } = {}) =>
  reply({ ...message, tool_calls: [{ ...toolCall("read", { path }, id), extra_content }] });
const callers = ({ messages }) => messages.filter((message) => message.tool_calls);

/** Refuses a call id that misses `pattern`, comes twice, or has no result straight after it. */
const picky = (pattern, answer) => (response, call) => {
  const { messages } = call.body;
  const ids = callers(call.body).map((message) => message.tool_calls[0].id);
  const answered = messages.every(
    (message, index) => !message.tool_calls || messages[index + 1]?.tool_call_id === message.tool_calls[0].id,
  );
  const sound = answered && ids.every((id) => pattern.test(id)) && new Set(ids).size === ids.length;
  return (sound ? answer : fail(400, "invalid tool call id"))(response, call);
};

async function step(talk, tier, answer) {
  stage.play({ [tier]: answer });
  const { calls, story } = await talk.ask(tier);
  expect(story.tier).toBe(tier);
  if (calls.length) talk.answer();
  return stage.sent();
}

test("from home to the cloud and back, each model gets its own reasoning and ids that it accepts", async () => {
  const claude = (answer) => picky(/^[\w-]{1,64}$/, answer);
  for (const way of WAYS) {
    for (const thinking of [false, true]) {
      const talk = converse(stage, { ...way, tools: [READ], thinking });
      await step(talk, "qwen", reads("a", "functions.read:0", { reasoning: "Local thought." }));
      const signed = reads("b", "toolu_01AbCdEf", { reasoning: SIGNED[0].text, reasoning_details: SIGNED });
      const first = await step(talk, "claude", claude(signed));
      // Claude refuses to start thinking within a run of calls that began without its signature.
      expect(first.reasoning).toBeUndefined();
      await step(talk, "mistral", picky(/^[a-zA-Z0-9]{9}$/, reads("c", "Ab3dE6gH9")));
      const home = await step(talk, "qwen", reads("d", "functions.read:0"));
      const again = await step(talk, "claude", claude(say("Done.")));

      expect(callers(again).map((message) => message.reasoning_details)).toEqual([
        undefined,
        SIGNED,
        undefined,
        undefined,
      ]);
      if (way.api === "chat") continue;
      expect(JSON.stringify(again)).not.toMatch(/Local thought|hg1\./);
      expect(callers(home).map((message) => message.reasoning)).toEqual(["Local thought.", undefined, undefined]);
      expect(JSON.stringify(home)).not.toMatch(/c2lnbmVk|hg1\./);
    }
  }
});

test("an escalation within one request hands the client the signature of the tier that answered", async () => {
  for (const way of TRANSLATED) {
    const talk = converse(stage, { ...way, tools: [READ], thinking: true });
    stage.play({
      qwen: reply({ reasoning: "Muddled.", content: "Let me see.", tool_calls: [toolCall("read", {})] }),
      claude: reads("a", "toolu_1", { reasoning: SIGNED[0].text, reasoning_details: SIGNED }),
    });
    expect((await talk.ask()).story.tier).toBe("claude");
    talk.answer();
    const sent = await step(talk, "claude", say("Done."));
    expect(callers(sent)).toMatchObject([{ reasoning: SIGNED[0].text, reasoning_details: SIGNED }]);
    expect(sent.reasoning).toEqual({ effort: "low" });
  }
});

test("Gemini and DeepSeek get back what they require, and a stand-in for another model's calls", async () => {
  for (const way of TRANSLATED) {
    const talk = converse(stage, { ...way, tools: [READ] });
    await step(talk, "gemini", reads("a", "call_g", { extra_content: THOUGHT_SIGNATURE }));
    await step(talk, "deepseek", reads("b", "call_d", { reasoning_content: "Deep thought." }));
    const gemini = await step(talk, "gemini", reads("c", "call_h"));
    const deepseek = await step(talk, "deepseek", say("Done."));

    expect(callers(gemini).map(({ tool_calls }) => tool_calls[0].extra_content.google.thought_signature)).toEqual([
      "Z2VtaW5p",
      "skip_thought_signature_validator",
    ]);
    expect(callers(deepseek).map((message) => message.reasoning_content)).toEqual([" ", "Deep thought.", " "]);
    expect(JSON.stringify(deepseek)).not.toContain("Z2VtaW5p");
  }
});

test("a conversation that began at the vendor's own API goes on, without its signatures", async () => {
  for (const model of Object.keys(TIERS)) {
    for (const signature of ["EqQBCkYIBxgC", "hg1.0000.e30=", "hg1..%%%", ""]) {
      const thinking = { type: "thinking", thinking: "Foreign thought.", signature };
      const content = [thinking, { type: "redacted_thinking", data: signature }, { type: "text", text: "Yes." }];
      const [hello, more] = ["Hello", "More"].map((text) => ({ role: "user", content: text }));
      const answer = { role: "assistant", content: "Yes." };
      await stage.messages({ model, messages: [hello, { role: "assistant", content }, more] });
      expect(stage.sent().messages).toEqual([hello, answer, more]);
      const reasoning = { type: "reasoning", id: "rs_1", summary: [], encrypted_content: signature };
      await stage.responses({ model, input: [hello, reasoning, answer, more] });
      expect(stage.sent().messages).toEqual([hello, answer, more]);
    }
  }
  expect(stage.upstream.calls).toHaveLength(40);
});

test("on chat completions, one vendor's reasoning_details never reach another", async () => {
  const talk = converse(stage, { api: "chat", tools: [READ] });
  await step(talk, "claude", reads("a", "toolu_1", { reasoning_details: SIGNED }));
  expect(JSON.stringify(await step(talk, "gpt", say("Done.")))).not.toContain("c2lnbmVk");
});
