import * as fc from "fast-check";
import { expect, test } from "vitest";
import { callTool, fail, reply, say, toolCall } from "../support/upstream.ts";
import { converse, WAYS } from "./support/conversation.ts";
import { sent } from "./support/fitting.ts";
import { READ, startStage } from "./support/stage.ts";
import { refusalBy, rendered, STRICT_MODELS } from "./support/templates.ts";

const strictly = (answer) => (response, call) => {
  const refusal = refusalBy(call.body.model, call.body.messages);
  return (refusal ? fail(500, refusal) : answer)(response, call);
};

test("an agent's conversation fits each strict template, and every turn keeps the last one's prefix", async () => {
  const tiers = Object.fromEntries(STRICT_MODELS.map((model, index) => [`tier${index}`, model]));
  const stage = await startStage(tiers, { reliability: { escalation: { enabled: false } } });
  for (const tier of Object.keys(tiers)) {
    for (const way of WAYS.filter(({ stream }) => stream)) {
      const talk = converse(stage, { ...way, system: "Be brief.", tools: [READ] });
      const prompts = [];
      const ask = async (...answers) => {
        stage.play({ [tier]: answers.map(strictly) });
        await talk.ask(tier);
        prompts.push(rendered(stage.upstream.calls[0].body.messages));
      };
      talk.note("The sandbox is read-only.");
      talk.say("Start with two files.");
      await ask(reply({ tool_calls: [toolCall("read", { path: "a" }), toolCall("read", { path: "b" })] }));
      talk.answer();
      talk.note("Half of the context is used.");
      await ask(callTool("read", {}), callTool("read", { path: "c" }));
      expect(rendered(stage.sent().messages).startsWith(prompts.at(-1))).toBe(true);
      talk.answer();
      talk.say("Stop, and sum up.");
      await ask(say("Three files."));
      talk.note("The sandbox is writable.");
      talk.say("Thanks.");
      await ask(say("You are welcome."));

      for (const [turn, prompt] of prompts.slice(0, -1).entries())
        expect(prompts[turn + 1].slice(0, prompt.length)).toBe(prompt);
      for (const words of ["Be brief", "read-only", "two files", "Half of", "sum up", "writable", "Thanks"])
        expect(prompts.at(-1)).toContain(words);
    }
  }
});

/** What can stand between two answers of a model, in any order. */
const STEPS = {
  system: (text) => [{ role: "system", content: text }],
  developer: (text) => [{ role: "developer", content: [{ type: "text", text }] }],
  user: (text) => [{ role: "user", content: text }],
  assistant: (text) => [{ role: "assistant", content: text }],
  calls: (text) => [
    { role: "assistant", content: null, tool_calls: ["0", "1"].map((id) => toolCall("read", { path: id }, id)) },
    { role: "tool", tool_call_id: "1", content: text },
    { role: "tool", tool_call_id: "0", content: "" },
  ],
  unanswered: (text) => [{ role: "assistant", content: text, tool_calls: [toolCall("read", "{cut", "call:x")] }],
  orphan: (text) => [{ role: "tool", tool_call_id: "gone", content: text }],
};

test("any order of roles fits each template, loses no word, and keeps its prefix as it grows", async () => {
  const steps = fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: 6 });
  const property = fc.property(fc.constantFrom(...STRICT_MODELS), fc.boolean(), steps, steps, (model, strip, a, b) => {
    const all = [...a, "user", "assistant", ...b];
    const shape = (count) => {
      const messages = all.slice(0, count).flatMap((name, index) => STEPS[name](`word${index}.`));
      return sent({ messages }, { model, stripTools: strip }).messages;
    };
    const [earlier, later] = [shape(a.length + 1), shape(all.length)];
    expect([refusalBy(model, earlier), refusalBy(model, later)]).toEqual([undefined, undefined]);
    expect(later.slice(0, earlier.length)).toEqual(earlier);
    for (const index of all.keys()) expect(rendered(later)).toContain(`word${index}.`);
  });
  await fc.assert(property, { seed: 8, numRuns: 2000 });
});

test("a model without tools is sent past calls as text, and is skipped when a call is demanded", async () => {
  const stage = await startStage(
    { plain: "gemma2:9b", able: "qwen3:30b" },
    { tool_calling: { unsupported_models: ["gemma2*"] } },
  );
  for (const way of WAYS) {
    const talk = converse(stage, { ...way, system: "Be brief.", tools: [READ] });
    stage.play({ able: callTool("read", { path: "a.txt" }), plain: strictly(say("It says hello.")) });
    await talk.ask("able");
    talk.answer("hello");
    expect((await talk.ask("plain")).text).toBe("It says hello.");
    expect(Object.keys(stage.sent()).filter((field) => field.includes("tool"))).toEqual([]);
    expect(stage.sent().messages).toEqual([
      { role: "user", content: "Be brief.\n\nDo the task." },
      { role: "assistant", content: '[Called read with {"path":"a.txt"}]' },
      { role: "user", content: "[Result from read]\n\nhello" },
    ]);

    const demanded = await converse(stage, { ...way, tools: [READ], required: true }).ask("plain");
    expect([demanded.story.tier, stage.upstream.callsTo("gemma2:9b").length]).toEqual(["able", 1]);
  }
});
