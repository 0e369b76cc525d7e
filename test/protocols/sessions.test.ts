import { expect, test } from "vitest";
import { startStage } from "./support/stage.ts";

const claudeCode = { "x-claude-code-session-id": "cc" };

/** Who, on which API, with which headers and body fields, and the session that this names. */
const AGENTS = [
  ["opencode", "chat", { "x-session-affinity": "oc" }, {}, "oc"],
  ["its sub-agent", "chat", { "x-session-id": "oc-child", "x-parent-session-id": "oc" }, {}, "oc-child"],
  ["Claude Code", "messages", claudeCode, {}, "cc"],
  ["its sub-agent", "messages", { ...claudeCode, "x-claude-code-agent-id": "a1" }, {}, "cc/a1"],
  ["without its header", "messages", {}, { metadata: { user_id: '{"device_id":"d","session_id":"cc2"}' } }, "cc2"],
  ["before 2.1.78", "messages", {}, { metadata: { user_id: "user_ab_account__session_cc3" } }, "cc3"],
  ["Codex", "responses", { "session-id": "cx", "thread-id": "cx" }, {}, "cx"],
  ["its sub-agent", "responses", { "session-id": "cx", "thread-id": "cx-child" }, {}, "cx-child"],
  ["an older Codex", "responses", { session_id: "cx2" }, {}, "cx2"],
  ["its sub-agent", "responses", { session_id: "cx2", thread_id: "cx2-child" }, {}, "cx2-child"],
  ["without its headers", "responses", {}, { prompt_cache_key: "cx3" }, "cx3"],
  ["an owner's choice", "messages", { ...claudeCode, "x-session-id": "mine" }, {}, "mine"],
];

test("each agent's own session is recognised, and a sub-agent has its own", async () => {
  const stage = await startStage();
  for (const [, api, headers, body] of [...AGENTS, ...AGENTS]) await stage[api](body, { headers });
  await stage.reported(AGENTS.length * 2);
  const { sessions } = await stage.get("/admin/sessions");
  expect(sessions.map(({ name, derived, requests }) => [name, derived, requests]).sort()).toEqual(
    AGENTS.map((agent) => [agent.at(-1), false, 2]).sort(),
  );
});

test("without an id, a session stays the same when a client moves its cache marks or rewrites its first message as parts", async () => {
  const stage = await startStage();
  const later = [
    { role: "assistant", content: "Hi" },
    { role: "user", content: "More" },
  ];
  const opening = (type, text) => ({ role: "user", content: [{ type, text, cache_control: { type: "ephemeral" } }] });
  await stage.messages({ messages: [opening("text", "First task")] });
  await stage.messages({ messages: [{ role: "user", content: "First task" }, ...later] });
  await stage.responses({ input: "Second task" });
  await stage.responses({
    input: [{ role: "developer", content: "x" }, opening("input_text", "Second task"), ...later],
  });
  await stage.reported(4);
  expect((await stage.get("/admin/sessions")).sessions).toMatchObject([
    { derived: true, requests: 2 },
    { derived: true, requests: 2 },
  ]);
});
