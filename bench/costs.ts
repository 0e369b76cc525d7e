// What a turn uses of Cloudflare's free plan.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { type Contender, drive, median, steadyMs } from "./drive.ts";
import { HISTORY, type Load, loadOf, SMALL } from "./loads.ts";
import { type Counts, INSTRUMENTS, INSTRUMENTS_PATH } from "./support/instruments.ts";
import { admin } from "./support/loopback.ts";
import { print, type Rig, withGateway } from "./support/rig.ts";

const FREE_A_DAY = { objectCalls: 100_000, rowsWritten: 100_000, objectSeconds: 13_000 / 0.128 };
const FRONT_WORKER_MS = 5;
const TURNS = 20;
/** Longer than the objects wait before they write, so that no two turns share a row. */
const TURN_GAP_MS = 700;
const SECONDS_A_TURN = 10;

/** A Session object that takes the body and does nothing else. */
const IDLE_SESSION = `
Session.prototype.fetch = async (request) => new Response(await request.arrayBuffer() && ${JSON.stringify(HISTORY.expects)});
`;

export async function costs(rig: Rig): Promise<void> {
  const front = await withGateway(rig, { addition: IDLE_SESSION }, (gateway) => steadyMs(gateway, HISTORY));
  print("front Worker at 400 KB: wall time, which bounds its CPU", `${front.toFixed(2)} ms`, front < FRONT_WORKER_MS);

  await withGateway(rig, { addition: INSTRUMENTS }, async (gateway) => {
    const conversation = Array.from({ length: TURNS }, (_, turns) => loadOf("", 1, { turns }));
    const { calls, rows } = await usageOf(gateway, conversation);
    const burst = await usageOf(gateway, [{ ...SMALL, requests: 500 }]);
    const turns = Math.min(FREE_A_DAY.objectCalls / calls, FREE_A_DAY.rowsWritten / rows);
    print("object calls a turn", calls.toFixed(2));
    print("rows written a turn: apart, and back to back", `${rows.toFixed(2)}, ${burst.rows.toFixed(2)}`);
    print("turns a day on the free plan, by calls and rows", turns.toFixed(0));
    // The Session object is awake for the whole turn, and each object until its next write.
    const awake = FREE_A_DAY.objectSeconds / (SECONDS_A_TURN + 1.5);
    print(`turns a day by object time, computed for ${SECONDS_A_TURN} s a turn`, awake.toFixed(0));
  });

  const kib = (bytes: number) => `${(bytes / 1024).toFixed(0)} KiB`;
  print("bundle: plain, and gzipped", `${kib(Buffer.byteLength(rig.bundle))}, ${kib(gzipSync(rig.bundle).length)}`);
  const empty =
    "export class Session {}; export class Ledger {}; export class Link {}; export default { fetch: () => new Response() };";
  const [whole, bare] = [await startUpMs(rig), await startUpMs({ ...rig, bundle: empty })];
  print("start-up: with Miniflare, and the bundle's share", `${whole.toFixed(0)} ms, ${(whole - bare).toFixed(0)} ms`);
}

async function usageOf(gateway: Contender, loads: Load[]) {
  const before = await admin<Counts>(gateway.origin, INSTRUMENTS_PATH);
  for (const load of loads) await drive(gateway, load).then(() => sleep(TURN_GAP_MS));
  const after = await admin<Counts>(gateway.origin, INSTRUMENTS_PATH);
  const requests = loads.reduce((sum, load) => sum + load.requests, 0);
  const each = (count: keyof Counts) => (after[count] - before[count]) / requests;
  return { calls: each("sessionCalls") + each("ledgerCalls"), rows: each("rowsWritten") };
}

async function startUpMs(rig: Rig): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < 7; round++) {
    const startedAt = performance.now();
    times.push(
      await withGateway(rig, {}, ({ origin }) => fetch(`${origin}/healthz`).then(() => performance.now() - startedAt)),
    );
  }
  return median(times);
}
