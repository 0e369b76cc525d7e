import { expect, test } from "vitest";
import { CONFIG_DEFAULTS } from "../../src/config/defaults.ts";
import { watchLoops } from "../../src/guards/loops/index.ts";

const reply = (ending) => `I looked through the whole project for the missing settings file, and ${ending}.`;

test.each([
  [0.95, "normal"],
  [0.5, "break"],
])("at a similarity_threshold of %s, replies that share most of their words are %s", (similarity_threshold, kind) => {
  const messages = [
    { role: "user", content: "Find the settings." },
    ...["nothing came up", "it was absent"].flatMap((ending) => [
      { role: "assistant", content: reply(ending) },
      { role: "user", content: "Continue." },
    ]),
  ];
  const watch = watchLoops(messages, undefined, {
    ...CONFIG_DEFAULTS.reliability.loop_detection,
    similarity_threshold,
  });
  expect(watch.judge({ text: reply("had no luck"), toolCalls: [] }).kind).toBe(kind);
});
