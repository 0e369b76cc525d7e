// Which keys each provider has. Their values live here, in memory only.
import { KEY_DEFAULTS } from "../../config/defaults.ts";
import type { Provider, ProviderKey } from "../../config/types.ts";
import type { Doc } from "../../shared/documents.ts";
import { GatewayError } from "../../shared/errors.ts";
import { own } from "../../shared/json.ts";
import { readSecret } from "../../shared/secrets.ts";
import type { PoolDeps } from "../pool.ts";
import { keyRecord, type PoolState, type ProviderKeyRecord } from "../state.ts";
import { createVault, type EncryptedKey, type Vault } from "./vault.ts";

const MAX_RUNTIME_KEYS = 100;

export type KeySettings = Omit<ProviderKey, "label" | "key_env">;

export interface PoolKey {
  /** A fingerprint of the provider and the value. */
  id: string;
  label: string;
  /** `none` is a placeholder where a provider has no keys, so that it is cooled and refused like a single key. */
  source: "config" | "runtime" | "none";
  /** Absent where it is unset or cannot be decrypted. */
  secret?: string;
  /** The variable that holds it. */
  variable?: string;
  settings: KeySettings;
  record: ProviderKeyRecord;
}

/** A stored format. */
interface StoredKeys {
  salt: Uint8Array;
  keys: { provider: string; label: string; settings: KeySettings; sealed: EncryptedKey }[];
}

export class ProviderKeys {
  readonly #keys = new Map<string, PoolKey[]>();
  readonly #placeholders = new Map<string, PoolKey[]>();
  readonly #stored: Doc<StoredKeys>;
  readonly #vault: Vault;
  readonly #state: PoolState;

  private constructor(stored: Doc<StoredKeys>, vault: Vault, state: PoolState) {
    this.#stored = stored;
    this.#vault = vault;
    this.#state = state;
  }

  static async load({ config, env, documents }: PoolDeps, state: PoolState): Promise<ProviderKeys> {
    const stored = documents.open<StoredKeys>("pool_keys", () => ({ salt: new Uint8Array(), keys: [] }));
    if (stored.value.salt.length === 0) {
      stored.value.salt = crypto.getRandomValues(new Uint8Array(32));
      stored.touch();
    }
    const loaded = new ProviderKeys(stored, await createVault(env, stored.value.salt), state);
    for (const [name, provider] of Object.entries(config.providers)) await loaded.#loadConfigured(name, provider, env);
    for (const key of stored.value.keys) if (own(config.providers, key.provider)) await loaded.#loadStored(key);
    return loaded;
  }

  of(provider: string): PoolKey[] {
    const keys = this.#keys.get(provider);
    return keys?.length ? keys : (this.#placeholders.get(provider) ?? []);
  }

  async add(provider: string, label: string, secret: string, settings: KeySettings): Promise<void> {
    const sealed = await this.#vault.seal(secret, [provider, label]);
    const key = await this.#key(provider, { label, source: "runtime", secret, settings });
    // Checked after the last await, so that two additions at once cannot both pass.
    const keys = this.#keys.get(provider) ?? [];
    const twin = keys.find((other) => other.label === label || other.id === key.id);
    if (twin) {
      const clash = twin.label === label ? "a key" : "this key, as the one";
      const message = `Provider ${provider} already has ${clash} labelled ${twin.label}. Remove that one first.`;
      throw new GatewayError("invalid_request_error", message, { code: "duplicate_key" });
    }
    if (this.#stored.value.keys.length >= MAX_RUNTIME_KEYS) {
      const message = `At most ${MAX_RUNTIME_KEYS} keys can be added at run time. Remove one first.`;
      throw new GatewayError("invalid_request_error", message);
    }
    keys.push(key);
    this.#stored.value.keys.push({ provider, label, settings, sealed });
    this.#stored.touch();
  }

  /** Returns whether there was such a run-time key. Its history stays, so adding it again resets no quota. */
  remove(provider: string, label: string): boolean {
    const index = this.#stored.value.keys.findIndex((key) => key.provider === provider && key.label === label);
    if (index < 0) return false;
    this.#stored.value.keys.splice(index, 1);
    this.#stored.touch();
    const others = this.#keys.get(provider)?.filter((key) => key.source !== "runtime" || key.label !== label);
    if (others) this.#keys.set(provider, others);
    return true;
  }

  async #loadConfigured(name: string, provider: Provider, env: object): Promise<void> {
    const keys = provider.keys.map(({ label, key_env: variable, ...settings }) =>
      this.#key(name, { label, source: "config", secret: readSecret(env, variable), variable, settings }),
    );
    this.#keys.set(name, await Promise.all(keys));
    // A refusal of an agent's credentials, like that of a key, ends when their value changes.
    const names = provider.type === "agent" ? ["HEARTHGATE_AGENT_SECRET"] : [];
    const credentials = [...names, ...Object.values(provider.access ?? {})].map((each) => readSecret(env, each) ?? "");
    const placeholder = { label: "", source: "none", settings: KEY_DEFAULTS } as const;
    this.#placeholders.set(name, [await this.#key(name, placeholder, [provider.base_url, ...credentials])]);
  }

  async #loadStored(stored: StoredKeys["keys"][number]): Promise<void> {
    const { provider, label, settings } = stored;
    const keys = this.#keys.get(provider) ?? [];
    if (keys.some((key) => key.label === label)) return;
    const opened = await this.#vault.open(stored.sealed, [provider, label]);
    if (opened?.outdated) {
      stored.sealed = await this.#vault.seal(opened.secret, [provider, label]);
      this.#stored.touch();
    }
    keys.push(await this.#key(provider, { label, source: "runtime", secret: opened?.secret, settings }));
  }

  async #key(provider: string, key: Omit<PoolKey, "id" | "record">, identity = [key.label]): Promise<PoolKey> {
    const id = await this.#vault.fingerprint(provider, ...(key.secret ? [key.secret] : [key.source, ...identity]));
    return { ...key, id, record: keyRecord(this.#state, id) };
  }
}
