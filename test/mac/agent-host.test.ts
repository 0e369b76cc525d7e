import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { linuxSignal, macosSignal } from "../../local-agent/memory-signals.ts";
import { watchPressure } from "../../local-agent/pressure.ts";
import { PRESSURE_HEADER, SWAP_HEADER } from "../../src/shared/agent-protocol.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fail, say, startUpstream } from "../support/upstream.ts";
import { agentOn, held } from "./support/agent.ts";
import { standIns } from "./support/stand-in.ts";

test.each([
  [
    { level: 1, swap: "0.00" },
    { level: "normal", swapUsedMiB: 0 },
  ],
  [
    { level: 2, swap: "512.25" },
    { level: "warning", swapUsedMiB: 512.25 },
  ],
  [{ level: 4, failing: "swapusage" }, { level: "critical" }],
  [{ level: 3 }, undefined],
  [{}, undefined],
])("sysctl's %j reads as %j", async (state, sample) => {
  expect(await macosSignal({ PATH: standIns(["sysctl"], state).bin })()).toEqual(sample);
});

test.each([
  ["some avg10=0.50 avg60=40.00\nfull avg10=0.00 avg60=30.00", "normal"],
  ["some avg10=25.00 avg60=1.00\nfull avg10=2.00 avg60=0.00", "warning"],
  ["some avg10=60.00 avg60=1.00\nfull avg10=35.10 avg60=0.00", "critical"],
  ["", undefined],
])("Linux's %j reads as %s", async (psi, level) => {
  const proc = scratchFolder();
  mkdirSync(join(proc, "pressure"));
  writeFileSync(join(proc, "pressure/memory"), psi);
  writeFileSync(join(proc, "meminfo"), "SwapCached: 5 kB\nSwapTotal:    4096 kB\nSwapFree:     1024 kB\n");
  expect(await linuxSignal(proc)()).toEqual(level && { level, swapUsedMiB: 3 });
});

test("swap counts as growing only while it rises, each change is logged, and unknown is no pressure", async () => {
  const logs = [];
  let reading: unknown;
  const pressure = watchPressure(
    async () => reading,
    (line) => logs.push(line),
  );
  const after = async (times, level, swapUsedMiB) => {
    reading = level && { level, swapUsedMiB };
    for (let i = 0; i < times; i++) await pressure.sample();
    return pressure.headers();
  };
  expect(await after(2, "normal", 9000)).toEqual({});
  expect(await after(2, "warning", 9001)).toEqual({ [PRESSURE_HEADER]: "warning" });
  expect(await after(2, "warning", 9200)).toEqual({ [PRESSURE_HEADER]: "warning", [SWAP_HEADER]: "growing" });
  expect(await after(9, "warning", 9200)).toEqual({ [PRESSURE_HEADER]: "warning" });
  expect(await after(2, "critical", 9100)).toEqual({ [PRESSURE_HEADER]: "critical" });
  expect(await after(2)).toEqual({});
  const states = ["warning", "warning, and swap is growing", "warning", "critical", "unknown"];
  expect(logs).toEqual(states.map((state) => `Memory pressure is ${state}.`));
});

test("every response carries the pressure, and no request runs sysctl", async () => {
  const host = standIns(["sysctl"], { level: 4 });
  const upstream = await startUpstream({ m: say("Hi"), broken: fail(500) });
  const agent = await agentOn([upstream], { memorySignal: undefined, env: { PATH: host.bin }, watchSeconds: 3600 });
  const responses = [await agent.models(), await agent.chat("m"), await agent.chat("broken"), await agent.chat("none")];
  expect(responses.map(({ headers }) => headers.get(PRESSURE_HEADER))).toEqual(Array(4).fill("critical"));
  expect(host.calls()).toHaveLength(2);
});

test("one caffeinate keeps the Mac awake for as long as anything generates", async () => {
  const host = standIns(["caffeinate"]);
  const slow = held(say("Hi"));
  const upstream = await startUpstream({ slow: slow.answer, quick: say("Hi") });
  const agent = await agentOn([upstream], { env: { PATH: host.bin }, awakeSeconds: 0.01 });
  await agent.models();
  expect(host.calls()).toEqual([]);

  const started = `caffeinate -i -w ${process.pid}`;
  const generation = agent.chat("slow");
  await expect.poll(host.calls, { timeout: 20_000 }).toEqual([started]);
  await agent.chat("quick");
  expect(host.calls()).toEqual([started]);
  slow.release();
  await generation;
  await expect.poll(host.calls, { timeout: 20_000 }).toEqual([started, "caffeinate ended"]);
});
