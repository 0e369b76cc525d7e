// What travels over the link. The gateway and the local agent both import it.
import { isObject, tryParse } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import { SECOND } from "../shared/time.ts";

export const LINK_PATH = "/link";

/** Raise it only for a change that the other side cannot ignore. Unknown frames and fields are ignored. */
export const LINK_VERSION = 1;
export const LINK_VERSION_HEADER = "hearthgate-link-version";

/** The only text messages. The runtime answers the ping and notes the time, without waking the object. */
export const PING = "ping";
export const PONG = "pong";
export const PING_EVERY_MS = 5 * SECOND;
/** Either side gives up on a socket that has been silent for this long. */
export const SILENCE_LIMIT_MS = 3 * PING_EVERY_MS;

/** A WebSocket has no backpressure, so each reply is bounded: in total, and in what the gateway holds unread. */
export const REPLY_BYTES = { total: LIMITS.upstreamStreamBytes, unread: LIMITS.upstreamReplyBytes };

/** Why the gateway closes a socket. */
export const CLOSE_CODES = { replaced: 4001, secretChanged: 4002, silent: 4003 } as const;

export type GatewayFrame =
  /** Asks the agent to open a line to this Session object. */
  | { type: "ring"; session: string }
  /** Carries the first piece of the request body. `more`: a `body` frame follows. */
  | { type: "call"; id: string; method: string; path: string; headers: Record<string, string>; more: boolean }
  | { type: "body"; id: string; more: boolean }
  | { type: "cancel"; id: string };

export interface ReplyHead {
  status: number;
  headers: Record<string, string>;
}

export interface ReplyFrame {
  type: "reply";
  id: string;
  /** On the first frame of a reply. */
  head?: ReplyHead;
  /** On the last one. */
  end?: "complete" | "broken";
}

export type AgentFrame = { type: "ack"; id: string } | ReplyFrame;

const NEWLINE = 0x0a;
const NO_BYTES = new Uint8Array();
const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** A frame is one binary message: a line of JSON, and then any bytes of a body. */
export function encodeFrame(frame: GatewayFrame | AgentFrame, bytes: Uint8Array = NO_BYTES): Uint8Array {
  const line = encoder.encode(`${JSON.stringify(frame)}\n`);
  const message = new Uint8Array(line.length + bytes.length);
  message.set(line);
  message.set(bytes, line.length);
  return message;
}

export function decodeFrame<Frame>(message: Uint8Array): { frame: Frame; bytes: Uint8Array } | undefined {
  const end = message.indexOf(NEWLINE);
  const frame = end > 0 && tryParse(decoder.decode(message.subarray(0, end)));
  return isObject(frame) ? { frame: frame as Frame, bytes: message.subarray(end + 1) } : undefined;
}
