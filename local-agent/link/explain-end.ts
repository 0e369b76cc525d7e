import { CLOSE_CODES } from "../../src/link/protocol.ts";
import { isObject, tryParse } from "../../src/shared/json.ts";
import type { SocketEnd } from "./gateway-socket.ts";

const LONGEST_MESSAGE = 400;

/** Why the main socket ended, with the fix where the owner has one. */
export function explainEnd({ refusal, code, error }: SocketEnd): string {
  if (refusal) return explainRefusal(refusal.status, refusal.body);
  if (code === CLOSE_CODES.replaced) {
    return "Another agent has linked as the same provider. Stop one, or give each Mac its own --provider.";
  }
  if (code === CLOSE_CODES.secretChanged) return "The gateway's secret has changed.";
  return error ? `The connection failed (${error}).` : "The connection was closed.";
}

function explainRefusal(status: number, body: string): string {
  if (status === 404) {
    return "That address has no link. Check it, and if the gateway is an older release, run `hearthgate deploy`.";
  }
  const parsed = tryParse(body);
  const message = isObject(parsed) && isObject(parsed.error) && parsed.error.message;
  if (typeof message === "string") return message.slice(0, LONGEST_MESSAGE);
  return `The address answered ${status}. Check that it is the gateway's, and that no login or firewall rule covers /link.`;
}
