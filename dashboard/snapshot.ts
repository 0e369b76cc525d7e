import type { KeyList, SessionList, Stats, StatsRange, Status } from "../src/shared/admin-api.ts";
import type { Api } from "./api.ts";
import { noteGatewayTime } from "./ui/format.ts";

export interface Snapshot extends KeyList, SessionList {
  status: Status;
  stats: Stats;
}

/** What the reader has chosen to see. */
export interface View {
  range: StatsRange;
  sessionLimit: number;
}

/** What a panel needs in order to change something. */
export interface Controls {
  api: Api;
  /** Tells the reader what was done, and reloads. */
  changed(message: string): void;
}

export async function loadSnapshot(api: Api, { range, sessionLimit }: View): Promise<Snapshot> {
  const [status, stats, keys, sessions] = await Promise.all([
    api<Status>("/status"),
    api<Stats>(`/stats?range=${range}`),
    api<KeyList>("/keys"),
    api<SessionList>(`/sessions?limit=${sessionLimit}`),
  ]);
  noteGatewayTime(status.time);
  return { status, stats, ...keys, ...sessions };
}
