import { once } from "node:events";
import { createServer, request } from "node:http";
import { pipeline } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { AGENTS, runAgent } from "../support/agents.ts";
import { startHome } from "../support/home.ts";
import { isSummaryRequest, newProject } from "../support/task.ts";

const CONTEXT = 65_536;
/** Enough to fill the context twice. */
const NOTES = { notes: 24, noteTokens: 4000 };

/** Stands before the gateway, and changes only the context that `launch` reads. */
async function claimingContext(gateway, context_length) {
  const server = createServer((incoming, response) => {
    const { url, method, headers } = incoming;
    if (url === "/v1/models") return response.end(JSON.stringify({ data: [{ id: "auto", context_length }] }));
    const outgoing = request(new URL(url, gateway.url), { method, headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => {});
    });
    incoming.pipe(outgoing).on("error", () => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, key: gateway.key };
}

const CASES = [
  ...Object.keys(AGENTS).map((name) => ({ name, told: "the real context" })),
  // Codex stops at an overflow, so the gateway does not ask it to compact.
  ...["claude", "opencode", "pi", "qwen"].map((name) => ({ name, told: "a larger context" })),
];

test.for(CASES)("$name, told of $told, finishes a task that outgrows 64k", async ({ name, told }) => {
  const { ollama, gateway, cloudCalls } = await startHome({
    models: [{ id: "local", trainedContext: CONTEXT }],
    speedUp: 200,
  });
  const misled = told === "a larger context";
  const project = newProject(name, NOTES);

  const { code, output } = await runAgent(name, misled ? await claimingContext(gateway, 200_000) : gateway, project);

  const { generations, loads } = ollama.books;
  const paid = cloudCalls();
  const summaries = generations.filter(({ shown }) => isSummaryRequest(shown)).length;
  const longestPrompt = Math.max(...generations.map(({ promptTokens }) => promptTokens));
  const contexts = loads.map(({ context, ending }) => `${context} ${ending}`);
  console.log(JSON.stringify({ name, told, code, cloudCalls: paid.length, summaries, longestPrompt, contexts }));
  expect(project.isFixed(), output).toBe(true);
  // `opencode run` exits with 1 after any error, even an overflow from which it has recovered.
  expect(misled && name === "opencode" ? [0, 1] : [0], output).toContain(code);
  expect(paid.length).toBeLessThanOrEqual(1);
  expect(summaries + paid.length).toBeGreaterThan(0);
  expect(generations.filter(({ cut }) => cut).length).toBe(0);
});
