// Bounds the request bodies that one isolate holds. A body takes about three times its size while it is served, and an
// isolate that passes 128 MB is ended with every request in it. The front Worker and many objects can share one.
import { GatewayError } from "../shared/errors.ts";
import { MIB } from "../shared/limits.ts";

/** A large body leaves some room, so that it cannot shut out ordinary requests. */
const ROOM = { forLarge: 24 * MIB, forAny: 32 * MIB, largeFrom: MIB };

export interface Hold {
  bytes: number;
  /** The front Worker, or a Session object's id. */
  holder: string;
  /** A holder that the runtime ends releases nothing, so each hold also ends by itself. */
  until: number;
}

/** By request id, so that a request counts once when the front Worker and its Session share an isolate. */
const holds = new Map<string, Hold>();
let total = 0;

/** Replaces the request's earlier hold. Throws if there is no room. */
export function holdBody(requestId: string, hold: Hold): void {
  drop(requestId);
  const room = (hold.bytes > ROOM.largeFrom ? ROOM.forLarge : ROOM.forAny) - hold.bytes;
  if (total > room) dropWhere(({ until }) => until <= Date.now());
  if (total > room) {
    const message = "The gateway's memory is taken by other large requests. Send this one again when they have ended.";
    throw new GatewayError("rate_limited", message, { code: "gateway_memory_full", retryAfter: 5 });
  }
  holds.set(requestId, hold);
  total += hold.bytes;
}

export function releaseBody(requestId: string, holder: string): void {
  if (holds.get(requestId)?.holder === holder) drop(requestId);
}

export function releaseBodiesOf(holder: string): void {
  dropWhere((hold) => hold.holder === holder);
}

function dropWhere(isOver: (hold: Hold) => boolean): void {
  for (const [requestId, hold] of holds) if (isOver(hold)) drop(requestId);
}

function drop(requestId: string): void {
  total -= holds.get(requestId)?.bytes ?? 0;
  holds.delete(requestId);
}
