// The fault cases through the real bundle and local agent, from a stand-in for Ollama's native API.
import { expect, test } from "vitest";
import { agentOnStandIn } from "../mac/support/agent.ts";
import { parsedArguments } from "../stand-ins/generate.ts";
import { startGateway, user } from "../support/gateway.ts";
import { callsOf, FAULTS } from "./support/faults.ts";
import { tool } from "./support/tools.ts";

const MENDED = { name: "mended", arguments: {} };

test("each fault gets the same verdict through Ollama's native API, or a retry if Ollama cannot parse it", async () => {
  let replies = [];
  const models = [{ id: "m", thinking: true }];
  const { server, agent } = await agentOnStandIn("ollama", { models, script: () => replies.shift() });
  const gateway = await startGateway({
    providers: { mac: { type: "agent", base_url: `${agent.url}/v1` } },
    tiers: { small: { provider: "mac", model: "m" } },
  });
  for (const { id, tools, tool_choice, message, finish_reason, calls, ...fault } of FAULTS) {
    const written = (message.tool_calls ?? []).map((call) => call.function);
    const reasoning = message.reasoning_content ?? message.reasoning;
    const content = message.content ?? "";
    replies = [{ content, reasoning, calls: written, cutShort: finish_reason === "length" }, { calls: [MENDED] }];
    const request = { model: "auto", messages: [user(id)], tools: [...tools, tool("mended")], tool_choice };
    const [{ message: got }] = (await gateway.openai.chat.completions.create(request)).choices;
    const retried = fault.expect === "retry" || !written.every(parsedArguments);
    expect.soft([callsOf(got), replies.length], id).toEqual(retried ? [[MENDED], 0] : [calls, 1]);
    if (fault.expect === "untouched") expect.soft(got.content ?? "", id).toBe(content);
  }
  const paths = server.books.requests.map(({ path }) => path);
  expect(paths.filter((path) => path.includes("chat") && path !== "/api/chat")).toEqual([]);
});
