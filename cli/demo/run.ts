import { resolveConfig } from "../../src/config/resolve.ts";
import type { GatewayInfo } from "../../src/shared/attempts.ts";
import type { Message } from "../../src/shared/chat.ts";
import { workerBundle } from "../assets.ts";
import { CliError } from "../cli-error.ts";
import { startRuntime } from "../runtime.ts";
import { newSecret } from "../secrets.ts";
import { guardWorkerd } from "../start/workerd-guard.ts";
import { serveModel } from "./model.ts";
import { GOOD_CALL, good, QUESTION, SCENES, type Scene, TOOL } from "./scenes.ts";

interface CompletionBody {
  choices?: { message: Message }[];
  hearthgate?: GatewayInfo;
  error?: { message: string };
}

/** Plays each scene through the real Worker bundle, and prints what the gateway says that it did. */
export async function runDemo(): Promise<void> {
  let script: Scene["script"] = {};
  const model = await serveModel(({ model = "" }) => {
    const answers = script[model] ?? [];
    return (answers.length > 1 ? answers.shift() : answers[0]) ?? good;
  });
  const key = newSecret();
  guardWorkerd();
  const gateway = await startRuntime({
    bundle: await workerBundle(),
    config: demoConfig(model.url),
    secrets: { HEARTHGATE_API_KEY: key, HEARTHGATE_AGENT_SECRET: newSecret() },
    port: 0,
    onLog: () => {},
  });

  console.log("An agent asks for the weather in Oslo. The models are scripted to fail; the gateway is the real one.");
  console.log("Its tiers are small and large, on the Mac, then cloud.\n");
  const width = Math.max(...SCENES.map(({ fault }) => fault.length));
  let missed = 0;
  try {
    for (const [index, scene] of SCENES.entries()) {
      script = scene.script;
      const completion = await ask(gateway.url, key, `scene-${index}`, scene);
      const caught = isGood(completion);
      if (!caught) missed++;
      console.log(`${caught ? "✓" : "✗"} ${scene.fault.padEnd(width)}  ${describeOutcome(completion)}`);
    }
  } finally {
    await gateway.stop();
  }
  if (missed > 0) throw new CliError(`\n${missed} of ${SCENES.length} faults were not caught.`);
  console.log(`\nEach time, the agent saw only ${GOOD_CALL.name}(${GOOD_CALL.arguments}).`);
}

function demoConfig(base_url: string) {
  return resolveConfig({
    providers: { mac: { type: "agent", base_url }, paid: { base_url, cloud: true } },
    tiers: {
      small: { provider: "mac", model: "small", context_tokens: 8192 },
      large: { provider: "mac", model: "large" },
      cloud: { provider: "paid", model: "cloud" },
    },
    // With the breaker on, one scene's failures would decide the next scene.
    reliability: { circuit_breaker: { enabled: false }, timeouts: { first_token_seconds: 1.5 } },
  });
}

async function ask(url: string, key: string, session: string, { history = [] }: Scene): Promise<CompletionBody> {
  const response = await fetch(`${url}/v1/chat/completions`, {
    method: "POST",
    headers: { authorization: `Bearer ${key}`, "content-type": "application/json", "x-session-id": session },
    body: JSON.stringify({ model: "auto", messages: [QUESTION, ...history], tools: [TOOL] }),
  });
  return (await response.json()) as CompletionBody;
}

function isGood({ choices }: CompletionBody): boolean {
  const delivered = choices?.[0]?.message.tool_calls?.[0]?.function;
  return delivered?.name === GOOD_CALL.name && delivered.arguments.replaceAll(" ", "") === GOOD_CALL.arguments;
}

function describeOutcome({ hearthgate: info, error }: CompletionBody): string {
  if (!info) return error?.message ?? "no answer";
  const [first] = info.attempts;
  if (!first?.category) return info.repairs?.length ? `repaired (${info.repairs.join(", ")})` : "passed as it came";
  const tries = info.attempts.filter(({ tier }) => tier === first.tier).length;
  if (first.tier === info.tier) return `${first.category}: ${info.tier} was corrected, and got it right`;
  return `${first.category}${tries > 1 ? ` (${tries} tries)` : ""}: escalated to ${info.tier}`;
}
