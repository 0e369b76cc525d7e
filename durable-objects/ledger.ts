// The one object that holds what all sessions share: the pool, the client keys, the journal and the cache.

import { DurableObject } from "cloudflare:workers";
import { type CacheEntry, type CacheQuery, createCacheStore } from "../src/cache/store.ts";
import type { KeyVerdict } from "../src/clients/key-record.ts";
import { Keyring } from "../src/clients/keyring.ts";
import { KEY_REFUSALS } from "../src/clients/refusals.ts";
import { config, configId } from "../src/config/current.ts";
import type { Env } from "../src/env.ts";
import { adminApp } from "../src/http/admin/app.ts";
import type { AdminServices } from "../src/http/admin/services.ts";
import { Journal } from "../src/journal/journal.ts";
import { deliver } from "../src/journal/webhook.ts";
import { linkStatus } from "../src/link/link-stub.ts";
import { createPool } from "../src/pool/index.ts";
import type { Pool } from "../src/pool/pool.ts";
import type { Admission, Renewal, Settlement, TierDescriptions } from "../src/pool/types.ts";
import type { GatewayEvent, RequestReport } from "../src/shared/events.ts";
import { readSecret } from "../src/shared/secrets.ts";
import { shareClock } from "../src/shared/timers.ts";
import { createChecks } from "../src/upstream/probe.ts";
import { LEDGER_MIGRATIONS } from "./ledger-schema.ts";
import { createConfigRefusal } from "./same-config.ts";
import { Store } from "./store.ts";

export class Ledger extends DurableObject<Env> {
  readonly #store: Store;
  readonly #journal: Journal;
  readonly #keyring: Keyring;
  readonly #cache: ReturnType<typeof createCacheStore>;
  readonly #refuseConfig: ReturnType<typeof createConfigRefusal>;
  /** Set before the first call is let in. */
  #pool!: Pool;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    const { storage } = ctx;
    const { webhook } = config.events;
    const documents = new Store(storage, LEDGER_MIGRATIONS);
    documents.migrate();
    const now = shareClock();
    const emit = (event: GatewayEvent) => this.#journal.emit(event);
    const wakeAt = (time: number) => void (time < Infinity ? storage.setAlarm(time) : storage.deleteAlarm());
    this.#store = documents;
    this.#refuseConfig = createConfigRefusal(ctx, documents);
    this.#journal = new Journal({
      config,
      documents,
      now,
      kv: storage.kv,
      onCloudflare: !readSecret(env, "HEARTHGATE_LOCAL"),
      log: (line) => console.log(line),
      deliver: webhook && ((event) => deliver(webhook, env, event)),
    });
    this.#keyring = new Keyring({ documents, env, now, emit, wakeAt });
    this.#cache = createCacheStore(storage.sql, config.cache, now);
    void ctx.blockConcurrencyWhile(async () => {
      this.#pool = await createPool({
        config,
        env,
        documents,
        emit,
        now,
        checks: createChecks(config, env),
        running: async (session) => env.SESSION.getByName(session).running(),
        keyRefusal: ({ keyHash }) => (keyHash ? refusalFor(this.#keyring.verify(keyHash)) : undefined),
      });
    });
  }

  verifyKey(hash: string): KeyVerdict {
    return this.#keyring.verify(hash);
  }

  /** Every turn calls this and `finish`, so both take JSON, which crosses faster than objects do. */
  async admit(request: string, sessionConfigId?: string): Promise<string> {
    if (sessionConfigId !== configId) return this.#refuseConfig(sessionConfigId);
    return JSON.stringify(await this.#pool.admit(JSON.parse(request)));
  }

  renew(leaseId: string, streaming?: boolean, generationId?: string): Renewal {
    return this.#pool.renew(leaseId, streaming, generationId);
  }

  describeTiers(): Promise<TierDescriptions> {
    return this.#pool.describeTiers();
  }

  macLinked(provider: string): void {
    this.#pool.probeNow(provider);
  }

  abandon(requestId: string): void {
    this.#pool.abandon(requestId);
  }

  settle(settlement: Settlement): void {
    this.#pool.settle(settlement);
  }

  finish(json: string): void {
    const [report, settlements]: [RequestReport, Settlement[]] = JSON.parse(json);
    for (const settlement of settlements) this.#pool.settle(settlement);
    this.#journal.finish(report);
  }

  cacheGet(query: CacheQuery): string | undefined {
    return this.#cache.get(query);
  }

  cachePut(entry: CacheEntry): void {
    this.#cache.put(entry);
  }

  override alarm(): void {
    this.#keyring.announce();
  }

  override async fetch(request: Request): Promise<Response> {
    const services: AdminServices = {
      config,
      pool: this.#pool,
      keyring: this.#keyring,
      journal: this.#journal,
      link: (provider) => linkStatus(this.env, provider),
      session: (object) => this.env.SESSION.getByName(object),
      audit: (action, message, data) => {
        this.#journal.emit({ type: "admin", message, data: { action, ...data } });
        this.#store.flush();
      },
    };
    if (new URL(request.url).pathname.endsWith("/status")) await this.#pool.refreshStatus();
    const response = await adminApp.fetch(request, services);
    if (request.method !== "GET") await this.#stopRevoked();
    return response;
  }

  /** A request that still waits, here or in a Mac's queue, makes no call once its key is revoked. */
  async #stopRevoked(): Promise<void> {
    const sessions = [...this.#pool.dropRevoked()];
    await Promise.allSettled(sessions.map(([name, requests]) => this.env.SESSION.getByName(name).revoked(requests)));
  }
}

function refusalFor(verdict: KeyVerdict): Admission["refusal"] {
  if ("client" in verdict) return undefined;
  return { type: "authentication_error", code: verdict.refused, message: KEY_REFUSALS[verdict.refused] };
}
