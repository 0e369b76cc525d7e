import { existsSync } from "node:fs";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { PATIENT } from "../start/support.ts";
import { API_KEY, startGateway } from "../support/gateway.ts";
import { KEY, launch, listing } from "./support.ts";

const AUTO = { id: "auto", context_length: 100_000 };

test("passes on arguments, input, output and the exit code, and no secret but the client key", async () => {
  const gateway = await listing(AUTO, { id: "large", context_length: 131_072 });
  const running = launch(["claude", "--model", "large", "--", "--print", "--model", "two words; $HOME"], {
    env: { HEARTHGATE_API_KEY: "", HEARTHGATE_ADMIN_KEY: "admin-secret", EDITOR: "vi" },
    files: { ".dev.vars": `HEARTHGATE_URL=${gateway.url}\nHEARTHGATE_API_KEY=${KEY}\nOPENROUTER_API_KEY=cloud-secret` },
  });
  running.child.stdin.end("typed");

  expect(await running.exited).toBe(7);
  expect(running.output).toBe("typed");
  const { args, env } = running.called();
  expect(args).toEqual(["--permission-mode", "default", "--print", "--model", "two words; $HOME"]);
  expect(env).toMatchObject({
    ANTHROPIC_BASE_URL: new URL(gateway.url).origin,
    ANTHROPIC_AUTH_TOKEN: KEY,
    ANTHROPIC_MODEL: "large",
    CLAUDE_CODE_MAX_CONTEXT_TOKENS: "131072",
    EDITOR: "vi",
  });
  expect(JSON.stringify(env)).not.toMatch(/admin-secret|cloud-secret/);
});

test.for([
  ["SIGINT", 42],
  ["SIGTERM", 143],
])("passes on %s, ends as the agent does, and removes its temporary folder", async ([signal, code]) => {
  const running = launch(["pi", "--url", (await listing(AUTO)).url, "--", "wait"]);
  await expect.poll(() => running.output, PATIENT).toContain("waiting");
  const folder = running.called().env.PI_CODING_AGENT_DIR;
  expect(existsSync(folder)).toBe(true);
  running.child.kill(signal);
  expect(await running.exited).toBe(code);
  expect(existsSync(folder)).toBe(false);
});

test.for([
  [32_768, /32,768 tokens, is too small for Claude Code/, "32768"],
  [undefined, /65,536 tokens are assumed/, "65536"],
])("warns of a context of %s, and still runs the agent", async ([context_length, warning, told]) => {
  const running = launch(["claude", "--url", (await listing({ id: "auto", context_length })).url]);
  running.child.stdin.end();
  expect(await running.exited).toBe(7);
  expect(running.output).toMatch(warning);
  expect(running.called().env.CLAUDE_CODE_MAX_CONTEXT_TOKENS).toBe(told);
});

test("prints settings that parse, with a real gateway's local context, for an agent that is not installed", async () => {
  const gateway = await startGateway({
    providers: { home: { type: "openai", base_url: (await listing()).url } },
    tiers: { local: { provider: "home", model: "local", context_tokens: 40_000 } },
  });
  const running = launch(["openclaw", "--print", "--url", gateway.url], { env: { HEARTHGATE_API_KEY: API_KEY } });
  expect(JSON.parse(await text(running.child.stdout)).models.providers.hearthgate).toMatchObject({
    baseUrl: `${gateway.url}/v1`,
    models: [{ id: "auto", contextWindow: 40_000 }],
  });
  expect(await running.exited).toBe(0);
  expect(running.output).not.toContain(API_KEY);
});

test.for([
  [["codex"], {}, "npm install -g @openai/codex"],
  [["constructor"], {}, "Use one of: claude, codex"],
  [["openclaw"], {}, "launch openclaw --print"],
  [["claude", "--continue"], {}, "go after --"],
  [["claude", "--model", "lage"], {}, 'no model "lage". It has: auto.'],
  [["claude"], { HEARTHGATE_API_KEY: "" }, "HEARTHGATE_API_KEY is not set"],
  [["claude"], { HEARTHGATE_API_KEY: "wrong" }, "refused HEARTHGATE_API_KEY"],
])("%j with %j runs nothing, and says: %s", async ([args, env, message]) => {
  const running = launch(args, { env: { HEARTHGATE_URL: (await listing(AUTO)).url, ...env } });
  expect(await running.exited).toBe(1);
  expect(running.output).toContain(message);
  expect(running.called).toThrow("ENOENT");
});
