// One object for each session. It runs the attempt loop, and holds the loop window and the session's budget.
import { DurableObject } from "cloudflare:workers";
import { config } from "../src/config/current.ts";
import type { Env } from "../src/env.ts";
import { readMeta } from "../src/http/forward.ts";
import { DIALLER_HEADER } from "../src/link/lines.ts";
import { SESSION_LINES, SessionLines } from "../src/link/session-lines.ts";
import { Conversations } from "../src/pipeline/conversations.ts";
import type { Services } from "../src/pipeline/services.ts";
import { serve } from "../src/session/serve.ts";
import type { ConversationSummary } from "../src/shared/events.ts";
import { shareTimer } from "../src/shared/timers.ts";
import { connectLedger } from "./ledger-client.ts";
import { RunningRequests } from "./running-requests.ts";
import { type Migration, Store } from "./store.ts";

/** Version 1 has only documents, which need no table. */
const SESSION_MIGRATIONS: Migration[] = [() => {}];

export class Session extends DurableObject<Env> {
  readonly #store = new Store(this.ctx.storage, SESSION_MIGRATIONS);
  readonly #lines = new SessionLines(this.ctx, this.env);
  readonly #running = new RunningRequests(this.ctx.id.toString());
  readonly #services: Services = {
    config,
    env: { ...this.env, [SESSION_LINES]: this.#lines },
    ledger: connectLedger(this.env),
    timers: shareTimer(),
    random: Math.random,
    running: this.#running,
    revocations: new Set(),
  };
  #conversations = this.#load();
  #alarmChecked = false;

  override fetch(request: Request): Response | Promise<Response> {
    if (request.headers.has(DIALLER_HEADER)) return this.#lines.accept(request);
    const meta = readMeta(request);
    return this.#running.admit(request, meta, () => serve(request, meta, this.#services, () => this.#conversations));
  }

  override webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): void {
    this.#lines.sockets.receive(socket, message);
  }

  override webSocketClose(socket: WebSocket): void {
    this.#lines.sockets.closed(socket);
  }

  override webSocketError(socket: WebSocket): void {
    this.#lines.sockets.closed(socket);
  }

  /** The key of these requests has been revoked: those that still wait in a Mac's queue leave it. */
  revoked(requestIds: string[]): void {
    for (const listener of this.#services.revocations) listener(requestIds);
  }

  /** The ids of the requests in flight, by which the Ledger tells a live lease from one that a restart left behind. */
  running(): string[] {
    return [...this.#services.running];
  }

  inspect(): ConversationSummary[] {
    return this.#conversations.summaries();
  }

  async reset(): Promise<void> {
    const cleared = this.#store.clear();
    this.#conversations = this.#load();
    this.#alarmChecked = false;
    await cleared;
  }

  override async alarm(): Promise<void> {
    const next = this.#conversations.prune();
    await (next < Infinity ? this.ctx.storage.setAlarm(next) : this.reset());
  }

  #load(): Conversations {
    return new Conversations(this.#store, Date.now, () => {
      if (!this.#alarmChecked) this.#store.withNextFlush(this.#ensureAlarm);
    });
  }

  /** Setting an alarm counts as a row written, so it is set once and moved only when it fires. */
  readonly #ensureAlarm = async () => {
    const next = this.#conversations.prune();
    this.#alarmChecked = next < Infinity;
    if (this.#alarmChecked && (await this.ctx.storage.getAlarm()) === null) await this.ctx.storage.setAlarm(next);
  };
}
