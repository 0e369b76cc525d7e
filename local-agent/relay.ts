// node:http, not fetch: Node's fetch gives up after five silent minutes, which one long prefill can take.
import http, { type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { LIMITS } from "../src/shared/limits.ts";
import type { Answer } from "./answer.ts";
import { readAll } from "./read-all.ts";
import { REFUSALS } from "./refusals.ts";
import type { Address } from "./types.ts";
import { WholeEvents } from "./whole-events.ts";

const PASSED_HEADERS = /^(content-type|retry-after(-ms)?|x-ratelimit-.*)$/;

export interface Call {
  address: Address;
  /** Below `/v1`. */
  path: string;
  body: Buffer;
  wantsStream: boolean;
}

/** Sends one call to a model server and its reply to `answer`. None of the gateway's headers goes with it. */
export function relay(call: Call, answer: Answer): void {
  const { address, path, body } = call;
  const request = (address.url.startsWith("https:") ? https : http).request(address.url + path, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      // mlx_lm.server cannot read a chunked body.
      "content-length": body.length,
      ...(address.apiKey && { authorization: `Bearer ${address.apiKey}` }),
    },
  });
  let reply: IncomingMessage | undefined;

  // Closing the connection is the one way to make a model server stop generating.
  answer.response.once("close", () => reply?.complete || request.destroy());

  request.on("error", ({ code }: NodeJS.ErrnoException) => {
    if (reply || answer.over) return;
    const dropped = code === "ECONNRESET" || code === "EPIPE";
    // The server closed an idle connection just as it was taken up again.
    if (dropped && request.reusedSocket) relay(call, answer);
    else answer.refuse(dropped ? REFUSALS.brokeOff : REFUSALS.serverDown);
  });
  request.on("response", (response) => {
    reply = response;
    reply.on("error", () => answer.refuse(REFUSALS.brokeOff));
    const type = reply.headers["content-type"] ?? "";
    const streams = type.includes("event-stream") || (call.wantsStream && !type.includes("json"));
    if (reply.statusCode === 200 && streams) relayEvents(reply, answer);
    else void relayWhole(reply, answer);
  });
  request.end(body);
}

function relayEvents(reply: IncomingMessage, answer: Answer): void {
  const events = new WholeEvents();
  answer.openStream(passedHeaders(reply));
  answer.response.on("drain", () => reply.resume());
  reply.on("data", (chunk: Buffer) => {
    const whole = events.push(chunk);
    if (whole && !answer.write(whole)) reply.pause();
    if (events.heldBytes > LIMITS.upstreamReplyBytes) answer.refuse(REFUSALS.replyTooLarge);
  });
  reply.on("end", () => answer.over || answer.response.end(events.flush()));
}

async function relayWhole(reply: IncomingMessage, answer: Answer): Promise<void> {
  const body = await readAll(reply, LIMITS.upstreamReplyBytes);
  const status = reply.statusCode ?? 0;
  if (!body) answer.refuse(REFUSALS.replyTooLarge);
  // The gateway would take a redirect for the login page of Cloudflare Access.
  else answer.send(status === 200 || status >= 400 ? status : 500, body, passedHeaders(reply));
}

function passedHeaders({ headers }: IncomingMessage): OutgoingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => PASSED_HEADERS.test(name)));
}
