import { expect, test } from "vitest";
import { AGENTS, runAgent } from "../support/agents.ts";
import { startHome } from "../support/home.ts";
import { coder, newProject, prose } from "../support/task.ts";

/** A minute of writing, at the stand-in's 40 tokens a second. */
const THOUGHT_TOKENS = 2400;

// With five, a turn waits longer than some of the agents would by their own settings.
const TEAMS = [{ names: ["opencode", "pi", "opencode", "pi"] }, { names: Object.keys(AGENTS) }];

test.for(TEAMS)("$names share a Mac that serves a turn a minute, and none goes to the cloud", async ({ names }) => {
  let turns = 0;
  const { ollama, gateway, admin, cloudCalls } = await startHome({
    models: [{ id: "local", thinking: true }],
    script(shown) {
      const reply = coder(shown);
      if (shown.tools.length === 0) return reply;
      return { reasoning: prose(THOUGHT_TOKENS, turns++), ...(reply.calls ? reply : { content: reply }) };
    },
  });

  const results = await Promise.all(
    names.map(async (name) => {
      const project = newProject(name);
      return { ...(await runAgent(name, gateway, project)), fixed: project.isFixed() };
    }),
  );

  const work = ollama.books.generations.filter(({ shown }) => shown.tools.length > 0);
  const seconds = work.map((generation) => Math.round(generation.seconds));
  console.log({ seconds, cloudCalls: cloudCalls().length, loads: ollama.books.loads });
  for (const { code, fixed, output } of results) expect({ code, fixed }, output).toEqual({ code: 0, fixed: true });
  expect(cloudCalls().length, JSON.stringify(await admin("/events?type=escalation"))).toBe(0);
  expect((await admin("/events?type=breaker")).events).toEqual([]);
  // No work was thrown away.
  expect(work.filter(({ ending, cut }) => ending !== "completed" || cut).length).toBe(0);
  expect((await admin("/stats")).totals.failed).toBe(0);
  expect(Math.min(...seconds)).toBeGreaterThanOrEqual(60);
});
