import { hash, timingSafeEqual } from "node:crypto";

// Digests have one length, so that a comparison reveals neither a secret's content nor its length.
const digest = (text: string) => hash("sha256", text, "buffer");

/** Makes the check of an Authorization header against each accepted secret. */
export function secretCheck(secrets: (string | undefined)[]): (authorization: string | undefined) => boolean {
  const accepted = secrets.flatMap((secret) => (secret?.trim() ? [digest(secret.trim())] : []));
  if (accepted.length === 0) throw new Error("The agent never runs without a secret. Set HEARTHGATE_AGENT_SECRET.");
  return (authorization) => {
    const presented = digest(/^Bearer +(.+)$/i.exec(authorization ?? "")?.[1] ?? "");
    return accepted.filter((secret) => timingSafeEqual(secret, presented)).length > 0;
  };
}
