import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ReplyAssembler } from "../../src/upstream/reply-assembler.ts";
import { DIALECTS } from "../tool-calls/support/dialects.ts";

const CALL = { index: 0, id: "c1", type: "function", function: { name: "push", arguments: "{}" } };
const split = (text, size) => text.match(new RegExp(`[^]{1,${size}}`, "g")).map((content) => ({ content }));

/** Feeds the deltas as the pipeline does, and gives the choice with what was streamed of it. */
function assemble(deltas, { finish = "stop", ...options } = {}) {
  const streamed = { text: "", reasoning: "", arguments: "" };
  const assembler = new ReplyAssembler((channel, piece) => {
    streamed[channel] += piece;
  }, options);
  let read = 0;
  while (read < deltas.length && !assembler.ended) assembler.take({ choices: [{ delta: deltas[read++] }] }, "");
  const early = { ...streamed };
  if (!assembler.ended) assembler.take({ choices: [{ delta: {}, finish_reason: finish }] }, "");
  return { ...assembler.choices()[0], streamed, early, read, ended: assembler.ended, broken: assembler.broken };
}

function expectClean(wrote, text, reasoning = "", options = { live: true }) {
  for (const size of [1, 2, 3, 7, 50, wrote.length]) {
    const got = assemble(split(wrote, size), options);
    expect([got.text, got.reasoning], `in pieces of ${size}`).toEqual([text, reasoning]);
    if (options.live) expect(got.streamed).toMatchObject({ text, reasoning });
  }
}

describe("thinking is reasoning", () => {
  test.each([
    "<think>\nAdd them.\n</think>\n\nFour.",
    "\n<think>Add them.</think>Four.",
    "<think>\n<think>Add them.</think> Four.</think>",
    "<thinking>Add them.</thinking>\nFour.",
    "<seed:think>Add them.</seed:think>Four.<seed:eos>",
    "[THINK]Add them.[/THINK]Four.</s>",
    "<think:opensource>Add them.</think:opensource>Four.<｜hy_eos:opensource｜>",
    "<|begin_of_thought|>Add them.<|end_of_thought|><|begin_of_solution|>Four.<|end_of_solution|>",
    "<|inner_prefix|>Add them.<|inner_suffix|>Four.<|assistant_end|>",
    "analysis<|message|>Add them.<|end|><|start|>assistant<|channel|>final<|message|>Four.",
    "◁think▷Add them.◁/think▷Four.",
    "<|channel>thought\nAdd them.<channel|>Four.<turn|>",
    "<|START_THINKING|>Add them.<|END_THINKING|><|START_RESPONSE|>Four.<|END_RESPONSE|>",
    "<|channel|>analysis<|message|>Add them.<|end|><|start|>assistant<|channel|>final<|message|>Four.<|return|>",
    " to=self<|message|>Add them.<|eom|><|start|>assistant to=user<|message|>Four.<|eot|>",
    "<|im_start|>assistant\n<think>Add them.</think>Four.<|im_end|>\n",
  ])("in %j", (wrote) => expectClean(wrote, "Four.", "Add them."));

  test.each([
    ["<think>\n\n</think>\n\nFour.", "Four.", ""],
    ["<think> the sum </think> Four.", "Four.", "the sum"],
    [" to=user<|message|>Four.", "Four.", ""],
    ["</think>\n\nFour.", "Four.", ""],
    ["<think>It never ends", "", "It never ends"],
    ["<think>One.</think>First.\n<think>Two.</think>Second.", "First.\nSecond.", "One.\n\nTwo."],
    ["<think>Is `</think>` a tag? So </think> is.</think>Yes.", "Yes.", "Is `</think>` a tag? So </think> is."],
    ["<think>Try\n```py\nx\n</think>\n```py\ny\n```", "```py\ny\n```", "Try\n```py\nx"],
  ])("in %j", (wrote, text, reasoning) => expectClean(wrote, text, reasoning));

  test("in Harmony without its tokens", () => {
    const options = { live: true, request: { messages: [] } };
    expectClean("analysisAdd them.assistantfinalFour.", "Four.", "Add them.", options);
    expectClean("analysisResult = run()", "analysisResult = run()", "", options);
  });

  test("unless the prompt asks for the tag", () => {
    const request = { messages: [{ role: "system", content: "Explain in <reasoning> tags, then score." }] };
    expectClean("<reasoning>Fair.</reasoning> 7", "<reasoning>Fair.</reasoning> 7", "", { request });
  });
});

describe("thinking with no opening tag", () => {
  const wrote = "Two and two.\n</think>\n\nFour.";
  const long = "Count it up once more. ".repeat(80).trim();

  test("is reasoning where nothing has gone out", () => {
    expectClean(wrote, "Four.", "Two and two.", {});
    expectClean("The sum:\n</think>\nFour.", "Four.", "The sum:", {});
    expectClean("求和</think>是四", "是四", "求和", { model: "qwq-preview" });
    expectClean("Sum.<|end|><|start|>assistant<|channel|>final<|message|>Four.", "Four.", "Sum.", {});
  });

  test("is expected from the model's name or its first words", () => {
    expectClean(wrote, "Four.", "Two and two.", { live: true, model: "deepseek-r1:8b" });
    const opening = "Okay, the user wants a sum.";
    expect(assemble(split(`${opening}</think>Four.`, 3), { live: true, model: "a" }).streamed.text).toBe("Four.");
  });

  test("is expected of a model that thinks by default, unless thinking is off", () => {
    const options = { live: true, model: "nemotron-3-nano" };
    expectClean(wrote, "Four.", "Two and two.", options);
    const request = { messages: [], reasoning_effort: "none" };
    expect(assemble([{ content: "Four" }], { ...options, request }).early.text).toBe("Four");
  });

  test("may end with a plain tag, for a model that is known to start in thinking", () => {
    const plain = wrote.replace("think", "thought");
    expectClean(plain, "Four.", "Two and two.", { live: true, model: "exaone-deep" });
    expectClean(plain, plain, "", { model: "d" });
  });

  test("goes out as it is once, and is expected of that model from then on", () => {
    const options = { live: true, model: "b" };
    expect(assemble(split(wrote, 3), options)).toMatchObject({ text: wrote, streamed: { text: wrote } });
    expectClean(wrote, "Four.", "Two and two.", options);
  });

  test("streams as reasoning when it is long, and stays reasoning at the output limit", () => {
    const got = assemble(split(long, 9), { live: true, model: "qwq", finish: "length" });
    expect(got).toMatchObject({ text: "", reasoning: long, early: { text: "", reasoning: long } });
  });

  test.each(["Four.", long])("that never closes was the answer, and the next one is not held", (answer) => {
    const options = { live: true, model: `thinking-${answer.length}` };
    expect(assemble(split(answer, 9), options)).toMatchObject({ text: answer, reasoning: "" });
    expect(assemble([{ content: "Five" }], options).early.text).toBe("Five");
  });

  test("holds no first token of other models, or of a server that parses thinking", () => {
    expect(assemble([{ content: "Four" }], { live: true, model: "c" }).early.text).toBe("Four");
    expect(assemble([{ reasoning: "Hm." }, { content: "Four" }], { live: true, model: "qwq" }).early.text).toBe("Four");
  });
});

describe("a reply ends at its end token", () => {
  const invented = "\n<|im_start|>user\nYes.<|im_end|>\n<|im_start|>assistant\n";
  const call = '<tool_call>\n{"name": "push", "arguments": {}}\n</tool_call>';
  test.each([
    ["Push?", `<|im_end|>${invented}${call}`],
    ["Push?", "<|eot_id|><|start_header_id|>user<|end_header_id|>\n\nYes."],
    ["Push?\n", "<end_of_turn>\n<start_of_turn>user\nYes."],
    ["Push?", "<|end|><|user|>Yes.<|end|>"],
    ["Push?", "</s>[INST] Yes. [/INST]"],
    ["Push to **main**", "<|im_end|> yes, go on"],
    ["Push?", "<|endoftext|>Human: yes"],
    ["推送吗？", "<｜end▁of▁sentence｜><｜User｜>好"],
    ["Push?\n", invented.trimStart()],
    ["It is on the coast ", "<|end|>"],
    ["Shall I push ", "<|im_end|>\nYes, push."],
    ["现在推送吗", "<|im_end|>好的"],
    ["推送吗？", "<｜hy_place▁holder▁no▁2｜>好"],
    ["Push?", "</longcat_s> [Round 1] USER:Yes. ASSISTANT:"],
    ["Push?", "<|start_of_role|>user<|end_of_role|>Yes."],
    ["Push?", "[INST]Yes.[/INST]"],
    ["Say the word ", `<|im_end|>${invented}`],
    ['An odd ` and a 5" disk. It\'s "done', `<|im_end|>${invented}\`x\` "y"`],
    ["```sh\ngit status\n```", `<|im_end|>${invented}`],
    ["```sh\ngit status", `<|im_end|>${invented}\`\`\`sh\ngit push\n\`\`\``],
    ['<tool_call>{"name": "status", "arguments": {"a": "b', `<|im_end|>${invented}${call}`],
    [call, `<|im_end|>${invented}${call}`],
    [
      '<|channel|>commentary to=functions.status <|constrain|>json<|message|>{"a":"<|call|>"}',
      "<|call|><|start|>assistant<|channel|>final<|message|>It is clean.",
    ],
  ])("after %j, before %j", (text, rest) => expectClean(text + rest, text));

  test("and the generation is given up there", () => {
    const got = assemble([...split(`Push?<|im_end|>${invented.repeat(50)}`, 4), { tool_calls: [CALL] }]);
    expect(got).toMatchObject({ ended: true, text: "Push?", toolCalls: [], finishReason: "stop" });
    expect(got.read).toBeLessThan(15);
  });

  test("and is broken if the model only wrote other turns", () => {
    expect(assemble(split(`<|im_end|>${invented}`, 4)).broken).toBeDefined();
  });

  test("but a server that stops by itself is read on, for its usage", () => {
    expect(assemble(split("Done.<|im_end|>", 4)).ended).toBe(false);
  });

  test.each([
    [0, [{ content: `Push?<|im_end|>${invented}`, tool_calls: [CALL] }]],
    [0, [{ content: "Push?<|im_end|>" }, { tool_calls: [CALL] }]],
    [1, [{ content: "Pushing.<|im_end|>", tool_calls: [CALL] }]],
    [1, [{ content: "<|im_end|>" }, { tool_calls: [CALL] }]],
    [1, [{ tool_calls: [CALL] }, { content: `<|im_end|>${invented}` }, { tool_calls: [{ ...CALL, id: "c2" }] }]],
  ])("and %i parsed calls are kept of %j", (count, deltas) => {
    const { toolCalls, finishReason } = assemble(deltas, { finish: "tool_calls" });
    expect([toolCalls.length, finishReason]).toEqual([count, count ? "tool_calls" : "stop"]);
  });
});

test.each([
  "ChatML ends a turn with <|im_end|> and opens one with <|im_start|>.",
  "The stop token is <|eot_id|>",
  'Set stop to "<|im_end|>" or (<|endoftext|>).',
  "Two matter. <|im_end|> ends a turn.\n- <|eot_id|>\n- <|end|>: Phi\n\n| Gemma | <end_of_turn> |",
  "Use `<think>` and `</think>`, or **</think>**.",
  "<think> is the tag that opens thinking, and </think> closes it.",
  "Models write <think>a plan</think> first.",
  "It looks like this:\n\n<think>\nA plan.\n</think>\n\nThen the answer.",
  "```\n<|im_start|>user\nHi<|im_end|>\n<|im_start|>assistant\n<think>\n</think>\n```\nThat is the format.",
  "The format:\n\n<|im_start|>user\nHi<|im_end|>\n<|im_start|>assistant\nHello<|im_end|>\n\nThat is all.",
  "Harmony writes <|channel|>final<|message|> before the answer.",
  "模型用<|im_end|>结束回合。",
  "Was <s>$20</s>\nNow $15, as a[i] < b[i] <",
  '{"name": "write", "arguments": {"text": "a \\"b\\"\\n</think>c<|im_end|>\\n<|im_start|>user"}}',
  "[write(text='one<|im_end|>two')]",
  "<tool_call>\n<function=write>\n<parameter=text>\nHi<|im_end|>\n<|im_start|>user\n</think>\n</parameter>\n</function>",
  '<|tool_call>call:write{text:<|"|>a<turn|>\n<|turn>user\n<|"|>}<tool_call|>',
])("quoted markers stay: %j", (text) => {
  expectClean(text, text);
  expectClean(text, text, "", {});
});

test("an end token after a word stays if the user asked about it", () => {
  const request = { messages: [{ role: "user", content: "Which token closes a Llama turn?" }] };
  expectClean("It is <|eot_id|>", "It is <|eot_id|>", "", { request });
});

test.each(Object.entries(DIALECTS))("markers stay in the arguments of a call written as %s", (_name, write) => {
  const content =
    'It\'s <b>"so"</b>:\n```\n<think>\n</think>\nHi.<|im_end|>\n<|im_start|>user\n<|channel|>final<|message|>';
  const wrote = write([["write_file", { path: "a", content }]]);
  const count = (text) => text.match(/think>|im_end|im_start|final</g)?.length;
  for (const size of [3, wrote.length]) expect(count(assemble(split(wrote, size)).text)).toBe(count(wrote));
});

test("the result is the same however the text is split", async () => {
  const markers = ["<think>", "</think>", "<|im_end|>", "<|im_start|>", "<|end|>", "<|channel|>final<|message|>"];
  const parts = fc.constantFrom(...markers, "user\n", "`", "```", "\n", " ", "word", "Hi.", '"', "<p>", "</p>", ":");
  const property = fc.property(fc.array(parts, { minLength: 1 }), fc.integer({ min: 1, max: 9 }), (list, size) => {
    const [whole, streamed] = [1000, size].map((length) => assemble(split(list.join(""), length)));
    expect([streamed.text, streamed.reasoning]).toEqual([whole.text, whole.reasoning]);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([
  ["abort", true],
  ["insufficient_system_resource", true],
  ["cancelled", true],
  ["eos", false],
  ["length", false],
])("a finish reason of %s is a broken reply: %s", (finish, broken) => {
  expect(assemble([{ content: "Half of" }], { finish }).broken !== undefined).toBe(broken);
});

test.each(["<think></think>", "<|im_start|>", "\n"])("an endless run of %j reaches the runaway watch", (junk) => {
  const { early } = assemble(split(`<think>Hm.</think>${junk.repeat(2000)}`, 10));
  expect(early.text.length + early.reasoning.length).toBeGreaterThan(1500);
});
