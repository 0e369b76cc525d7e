// The real Worker bundle between a caller and a scripted model server, all on loopback.
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { startRuntime } from "../cli/runtime.ts";
import { bundleWorker } from "../scripts/bundle.ts";
import { resolveConfig } from "../src/config/resolve.ts";
import type { ChatRequest } from "../src/shared/chat.ts";
import type { JsonObject } from "../src/shared/json.ts";

/** One line of the eval's report. Without a bound it is only printed. */
export interface Figure {
  name: string;
  value: number;
  /** The number of cases, where `value` counts some of them. */
  of?: number;
  atLeast?: number;
  atMost?: number;
  /** The cases that went wrong. The first few are printed. */
  misses?: string[];
}

/** A figure that is met only if none of its cases is missed. */
export function allOf(name: string, cases: number, misses: string[]): Figure {
  return { name, value: cases - misses.length, of: cases, atLeast: cases, misses };
}

/** What the model server says: an OpenAI assistant message. */
export interface Answer {
  message: { content?: string | null; reasoning?: string; tool_calls?: object[] | null; [field: string]: unknown };
  /** By default `tool_calls` or `stop`, as fits the message. */
  finish_reason?: string;
}

export interface Exchange {
  status: number;
  headers: Headers;
  /** The response body. */
  text: string;
  /** A stream's parsed `data:` lines, without [DONE]. */
  events: JsonObject[];
  /** What the model server was asked, in order. */
  upstream: ChatRequest[];
}

export interface Harness {
  /** One at a time. `answers` are played in order, and the last repeats. Without a session id, each is a new session. */
  send(path: string, body: object, answers: Answer[], sessionId?: string): Promise<Exchange>;
}

const API_KEY = "eval-owner-key";
let bundle: Promise<string> | undefined;

/** Runs `work` against a gateway with one tier, `local`. `reliability` is that section of hearthgate.yaml. */
export async function withGateway<T>(reliability: JsonObject, work: (harness: Harness) => Promise<T>): Promise<T> {
  let turn = { answers: [] as Answer[], upstream: [] as ChatRequest[] };
  const server = createServer(async (request, response) => {
    if (request.method === "GET") return void response.end('{"data":[{"id":"local"}]}');
    const { answers, upstream } = turn;
    const asked = upstream.push((await json(request)) as ChatRequest);
    const answer = answers[Math.min(asked, answers.length) - 1] ?? { message: {} };
    response.writeHead(200, { "content-type": "text/event-stream" }).end(streamOf(answer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const base_url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`;
    bundle ??= bundleWorker();
    const runtime = await startRuntime({
      bundle: await bundle,
      config: resolveConfig({
        providers: { home: { type: "openai", base_url, cloud: false } },
        tiers: { local: { provider: "home", model: "local" } },
        // Every answer is faulty or costly on purpose; neither may shut the tier for the next case.
        reliability: { circuit_breaker: { enabled: false }, token_budget: { enabled: false }, ...reliability },
      }),
      secrets: { HEARTHGATE_API_KEY: API_KEY },
      port: 0,
      onLog: () => {},
    });
    const send: Harness["send"] = async (path, body, answers, sessionId = crypto.randomUUID()) => {
      turn = { answers, upstream: [] };
      const response = await fetch(runtime.url + path, {
        method: "POST",
        headers: { authorization: `Bearer ${API_KEY}`, "content-type": "application/json", "x-session-id": sessionId },
        body: JSON.stringify(body),
      });
      const text = await response.text();
      const events = text
        .split("\n")
        .flatMap((line) => (line.startsWith("data: {") ? [JSON.parse(line.slice(6))] : []));
      return { status: response.status, headers: response.headers, text, events, upstream: turn.upstream };
    };
    return await work({ send }).finally(runtime.stop);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

function streamOf({ message: { content, reasoning, tool_calls, ...rest }, finish_reason }: Answer): string {
  const pieces = (text?: string | null) => text?.match(/.{1,16}/gsu) ?? [];
  const deltas = [
    { role: "assistant", ...rest },
    ...pieces(reasoning).map((piece) => ({ reasoning: piece })),
    ...pieces(content).map((piece) => ({ content: piece })),
    ...(tool_calls ?? []).map((call, index) => ({ tool_calls: [{ index, ...call }] })),
  ];
  const last = { delta: {}, finish_reason: finish_reason ?? (tool_calls?.length ? "tool_calls" : "stop") };
  const choices = [...deltas.map((delta) => ({ delta })), last];
  const lines = choices.map((choice) => JSON.stringify({ choices: [{ index: 0, ...choice }] }));
  return [...lines, "[DONE]"].map((line) => `data: ${line}\n\n`).join("");
}

export async function readJsonLines<T>(path: string, parse: (line: string) => unknown = JSON.parse): Promise<T[]> {
  const lines = (await readFile(path, "utf8")).split("\n");
  return lines.filter((line) => line.trim()).map((line) => parse(line) as T);
}
