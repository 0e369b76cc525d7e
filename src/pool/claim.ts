/** Reservations add up in whole billionths of a dollar, so that releasing them all leaves exactly nothing. */
export const NANO = 1e9;

/** What a lease holds. It is written into the lease's id, so this is a stored format. */
export interface Claim {
  nonce: string;
  request: string;
  /** The name of the Session object that runs the request. */
  session?: string;
  client: string;
  keyHash?: string;
  /** The client's daily limits on tokens and cloud dollars, to announce when they are reached. */
  limits: { tokens?: number; usd?: number };
  provider: string;
  model: string;
  cloud: boolean;
  embeddings?: boolean;
  /** The key's fingerprint. */
  key: string;
  /** The number of this call among those of its key to its model. */
  call: number;
  /** Its number among all calls. */
  turn: number;
  /** When it began. */
  at?: number;
  promptTokens?: number;
  tokens: number;
  nanoUsd: number;
  /** The prices behind the reservation, before any correction by a reported cost. */
  rates?: [input: number, output: number, fee: number];
  /** The half-open breakers that it is a trial for. */
  trials: string[];
}
