// The load generator.
import { Agent, request } from "node:http";
import type { Load } from "./loads.ts";

export interface Contender {
  name: string;
  origin: string;
  headers: Record<string, string>;
}

export interface Timing {
  /** Wall time over the number of requests. */
  msPerRequest: number;
  /** The median time to the first byte of the body. */
  firstByteMs: number;
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

export async function drive(contender: Contender, load: Load): Promise<Timing> {
  const agent = new Agent({ keepAlive: true });
  const body = Buffer.from(load.body);
  const firstBytes: number[] = [];
  let left = load.requests;
  const startedAt = performance.now();
  await Promise.all(
    Array.from({ length: load.clients }, async (_, client) => {
      // Several clients are several sessions. One alone sends no id, and pays for having its session derived.
      const session = load.clients > 1 ? { "x-session-id": `client-${client}` } : undefined;
      const headers = { "content-type": "application/json", ...contender.headers, ...session };
      while (left-- > 0) firstBytes.push(await send(contender, { agent, headers }, body, load.expects));
    }),
  );
  const msPerRequest = (performance.now() - startedAt) / load.requests;
  agent.destroy();
  return { msPerRequest, firstByteMs: median(firstBytes) };
}

/** The median time a request, once warm. */
export async function steadyMs(contender: Contender, load: Load): Promise<number> {
  const rounds: number[] = [];
  for (let round = 0; round < 8; round++) rounds.push((await drive(contender, load)).msPerRequest);
  return median(rounds.slice(3));
}

function send({ name, origin }: Contender, options: object, body: Buffer, expects: string): Promise<number> {
  return new Promise((resolve, reject) => {
    const startedAt = performance.now();
    const sent = request(`${origin}/v1/chat/completions`, { method: "POST", ...options }, (response) => {
      const pieces: Buffer[] = [];
      let firstByteMs = 0;
      response.on("error", reject).on("data", (piece) => {
        if (pieces.push(piece) === 1) firstByteMs = performance.now() - startedAt;
      });
      response.on("end", () => {
        const text = Buffer.concat(pieces).toString();
        if (response.statusCode === 200 && text.includes(expects)) resolve(firstByteMs);
        else reject(new Error(`${name} answered ${response.statusCode}: ${text.slice(-300)}`));
      });
    });
    sent.on("error", reject).end(body);
  });
}
