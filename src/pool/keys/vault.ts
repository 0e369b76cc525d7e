// The cryptography of provider keys: fingerprints to file their state under, and sealing for those added at run time.
import { GatewayError } from "../../shared/errors.ts";
import { hex } from "../../shared/hash.ts";
import { readSecret } from "../../shared/secrets.ts";

/** The first that is set seals. The others still open, so that setting a storage key later loses nothing. */
const SEALING_SECRETS = ["HEARTHGATE_STORAGE_KEY", "HEARTHGATE_ADMIN_KEY"];

export interface EncryptedKey {
  iv: Uint8Array;
  data: Uint8Array;
}

export interface Vault {
  fingerprint(...parts: string[]): Promise<string>;
  /** `place` is authenticated with the secret, so a sealed key cannot be moved to another provider. */
  seal(secret: string, place: string[]): Promise<EncryptedKey>;
  /** `outdated`: it was sealed under a secret that is no longer the first choice. */
  open(sealed: EncryptedKey, place: string[]): Promise<{ secret: string; outdated: boolean } | undefined>;
}

const bytes = (value: string | string[]) =>
  new TextEncoder().encode(typeof value === "string" ? value : JSON.stringify(value));

export async function createVault(env: object, salt: Uint8Array): Promise<Vault> {
  const { subtle } = crypto;
  const signer = await subtle.importKey("raw", salt, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  const masters = SEALING_SECRETS.flatMap((name) => readSecret(env, name) ?? []);
  const cipherKey = async (master: string) =>
    subtle.deriveKey(
      { name: "HKDF", hash: "SHA-256", salt, info: bytes("hearthgate provider keys") },
      await subtle.importKey("raw", bytes(master), "HKDF", false, ["deriveKey"]),
      { name: "AES-GCM", length: 256 },
      false,
      ["encrypt", "decrypt"],
    );
  const cipher = (iv: Uint8Array, place: string[]) => ({ name: "AES-GCM", iv, additionalData: bytes(place) });

  return {
    fingerprint: async (...parts) => hex(await subtle.sign("HMAC", signer, bytes(parts))).slice(0, 24),
    async seal(secret, place) {
      if (!masters[0]) {
        throw new GatewayError("invalid_request_error", "Set the secret HEARTHGATE_STORAGE_KEY, then add the key.");
      }
      const iv = crypto.getRandomValues(new Uint8Array(12));
      const data = await subtle.encrypt(cipher(iv, place), await cipherKey(masters[0]), bytes(secret));
      return { iv, data: new Uint8Array(data) };
    },
    async open({ iv, data }, place) {
      for (const [rank, master] of masters.entries()) {
        const plain = await subtle.decrypt(cipher(iv, place), await cipherKey(master), data).catch(() => undefined);
        if (plain) return { secret: new TextDecoder().decode(plain), outdated: rank > 0 };
      }
      return undefined;
    },
  };
}
