// Macs, models and prices, in the words that the dashboard and `hearthgate status` both show.
// The command may talk to an older gateway, whose status lacks the newer fields.
import type { MacWithLink, Status } from "../shared/admin-api.ts";
import type { ModelStatus, PriceStatus } from "../shared/pool-status.ts";
import { count, facts, numbers } from "./numbers.ts";

const rate = numbers({ style: "currency", currency: "USD", minimumFractionDigits: 0, maximumFractionDigits: 4 });

export function describeLink({ link }: MacWithLink, { version }: Status): string | null {
  if (!link) return null;
  if (link.state !== "linked") return link.state === "down" ? "Not linked" : "Link unknown";
  if (!link.version) return "Linked";
  return `Linked, version ${link.version}${link.version === version ? "" : ` (the gateway has ${version})`}`;
}

export function describeQueue({ queue }: MacWithLink): string | null {
  return queue ? `${count(queue.running)} of ${count(queue.slots)} running, ${count(queue.waiting)} waiting` : null;
}

export function describeSpeed({ speed }: ModelStatus): string | null {
  const parts = [speed?.prompt && `reads ${count(speed.prompt)}`, speed?.output && `writes ${count(speed.output)}`];
  const known = parts.filter(Boolean).join(", ");
  return known ? `${known} tokens/s` : null;
}

export function describeLoads({ loads, loaded }: ModelStatus): string | null {
  return facts(typeof loads === "number" && count(loads), loaded && "in memory") || null;
}

/** For a million tokens. */
export function describeRates({ input, output }: PriceStatus): string {
  return `${rate(input)} in, ${rate(output)} out`;
}

export function describePrice(price: PriceStatus | null): string | null {
  return price ? `${describeRates(price)} (${price.source})` : null;
}

export interface ModelRow extends ModelStatus {
  provider: string;
  model: string;
  price: PriceStatus | null;
}

/** Each model once: those of the tiers, then any other that a Mac has loaded, since it takes the same memory. */
export function modelRows({ tiers, macs }: Status): ModelRow[] {
  const rows: ModelRow[] = [
    ...tiers.flatMap(({ targets }) => targets),
    ...macs.flatMap(({ provider, models }) =>
      models.filter(({ loaded, loads }) => loaded || loads).map((m) => ({ ...m, provider, model: m.id, price: null })),
    ),
  ];
  const firstLike = ({ provider, model }: ModelRow) => rows.find((r) => r.provider === provider && r.model === model);
  return rows.filter((row) => row === firstLike(row));
}
