import { GatewayError } from "./errors.ts";
import { DAY } from "./time.ts";

/** The runtime's words, as in "Exceeded allowed duration in Durable Objects free tier." */
const EXCEEDED = /^(?:Error: )?Exceeded allowed ([a-z ]{1,40}?) in Durable Objects free tier/;

/** The client's error if this is Cloudflare's refusal of a spent free allowance. It also logs the cause. */
export function spentAllowance(thrown: unknown): GatewayError | undefined {
  const allowance = thrown instanceof Error && EXCEEDED.exec(thrown.message)?.[1];
  if (!allowance) return undefined;
  const resetsAt = new Date((Math.floor(Date.now() / DAY) + 1) * DAY).toISOString();
  console.error(JSON.stringify({ type: "free_allowance_spent", allowance, resets_at: resetsAt }));
  const spent = `This Cloudflare account has used today's free allowance of Durable Objects (${allowance}).`;
  const next = `It resets at 00:00 UTC on ${resetsAt.slice(0, 10)}. Wait until then, or move to the Workers Paid plan.`;
  // There is no Retry-After, since some agents would wait for it in silence.
  return new GatewayError("no_tier_available", `${spent} ${next}`, { code: "free_allowance_spent" });
}
