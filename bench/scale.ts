// Time and memory at ten times the size.
import { once } from "node:events";
import { request } from "node:http";
import { CONFIG_DEFAULTS } from "../src/config/defaults.ts";
import { watchRunaway } from "../src/guards/runaway/index.ts";
import { createReplyGuard } from "../src/guards/tool-calls/index.ts";
import { ReplyAssembler } from "../src/upstream/reply-assembler.ts";
import { type Contender, drive, median, steadyMs } from "./drive.ts";
import { CALL, loadOf, requestOf, SMALL, word } from "./loads.ts";
import { inspect } from "./support/inspector.ts";
import { print, type Rig, withGateway } from "./support/rig.ts";

/** Ten times the input may take this many times as long: ten, and room for a shared machine's noise. */
const LINEAR = 13;
const ISOLATE_MB = 128;

const SIZES = {
  "history: 400 KB, 4 MB": (times: number) => ({ turns: 200 * times }),
  "stream: 500, 5,000 chunks": (times: number) => ({ reply: `text ${500 * times}`, stream: true }),
  "tools: 20, 200": (times: number) => ({ tools: 20 * times }),
};

function growth(name: string, small: number, large: number, unit: string): void {
  const figures = `${small.toFixed(1)}, ${large.toFixed(1)} ${unit} (×${(large / small).toFixed(1)})`;
  print(name, figures, large / small <= LINEAR);
}

export async function scale(rig: Rig): Promise<void> {
  await withGateway(rig, {}, async (gateway) => {
    for (const [name, shape] of Object.entries(SIZES)) {
      const time = (times: number) => steadyMs(gateway, loadOf(name, 30 / times, shape(times)));
      growth(name, await time(1), await time(10), "ms");
    }
  });
  for (const inText of [false, true]) {
    const time = (size: number) => median(Array.from({ length: 9 }, () => guardsMs(size, inText)));
    growth(`argument in 4-byte chunks, ${inText ? "in text" : "native"}: 100 KB, 1 MB`, time(1e5), time(1e6), "ms");
  }
  const [small, large] = [await heldMb(rig, 5, 200), await heldMb(rig, 5, 2000)];
  growth("memory of one open stream: 400 KB, 4 MB", small.each, large.each, "MB");
  const { total } = await heldMb(rig, 50, 200);
  print("the isolate with 50 open streams of 400 KB", `${total.toFixed(0)} MB`, total < ISOLATE_MB);
}

function heldMb(rig: Rig, streams: number, turns: number) {
  return withGateway(rig, { inspect: true }, async (gateway, runtime) => {
    await drive(gateway, SMALL);
    const inspector = await inspect(runtime);
    const before = await inspector.memory();
    const body = requestOf({ turns, tools: 20, reply: "hold", stream: true });
    const open = await Promise.all(Array.from({ length: streams }, (_, n) => hold(gateway, body, n)));
    const after = await inspector.memory();
    for (const sent of open) sent.destroy();
    inspector.close();
    return { total: after / 1e6, each: (after - before) / 1e6 / streams };
  });
}

async function hold({ origin, headers }: Contender, body: string, n: number) {
  const sent = request(`${origin}/v1/chat/completions`, { method: "POST", headers: { ...headers, "x-session-id": n } });
  const [response] = await once(sent.end(body), "response");
  if (response.statusCode !== 200) throw new Error(`A stream was refused with ${response.statusCode}.`);
  response.on("error", () => {});
  return sent.on("error", () => {});
}

/** The guards alone, in this process: as SSE, a quarter of a million chunks would be over the limit on a reply. */
function guardsMs(size: number, inText: boolean): number {
  const { tool_validation, runaway } = CONFIG_DEFAULTS.reliability;
  const args = JSON.stringify({ path: Array.from({ length: size / 5 }, (_, n) => word(n)).join("") });
  const whole = inText ? `<tool_call>{"name":"${CALL.name}","arguments":${args}}</tool_call>` : args;
  const startedAt = performance.now();
  const guard = createReplyGuard(JSON.parse(SMALL.body), tool_validation);
  const [gate, watch] = [guard.gate(), watchRunaway(runaway)];
  const assembler = new ReplyAssembler((channel, piece) => {
    watch.push(channel, piece);
    if (channel === "text") gate.text(piece);
  });
  for (let at = 0; at < whole.length; at += 4) {
    const piece = whole.slice(at, at + 4);
    const fragment = { index: 0, function: { name: at ? undefined : CALL.name, arguments: piece } };
    assembler.take({ choices: [{ delta: inText ? { content: piece } : { tool_calls: [fragment] } }] }, "");
  }
  const verdicts = assembler.choices().map((choice) => guard.judge(choice));
  if (verdicts[0]?.kind !== "accept" || !verdicts[0].choice.toolCalls.length) throw new Error("The call was lost.");
  return performance.now() - startedAt;
}
