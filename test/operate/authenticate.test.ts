// The front Worker's memory of keys, against a stand-in Ledger and a fake clock.
import * as fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { mintKey, sameSecret } from "../../src/clients/key-format.ts";
import { authenticate } from "../../src/http/authenticate.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

async function issued(client = { id: "key_1" }) {
  const verifyKey = vi.fn(async () => ({ client }));
  const env = {
    HEARTHGATE_API_KEY: "owner",
    HEARTHGATE_STORAGE_KEY: "s",
    LEDGER: { getByName: () => ({ verifyKey }) },
  };
  const key = await mintKey(1, env);
  const present = (admissionFollows, given = key) =>
    authenticate(given, env, { admissionFollows }).then(
      ({ id }) => id,
      (error) => error.details.code,
    );
  return { key, verifyKey, present };
}

test("the owner's key, a stranger's and one with a changed character cost no Ledger call", async () => {
  const { key, verifyKey, present } = await issued();
  expect(await present(true, "owner")).toBe("owner");
  expect(await present(true, await mintKey(1, { HEARTHGATE_STORAGE_KEY: "another" }))).toBe("invalid_api_key");
  for (let i = 0; i < key.length; i++) {
    const changed = key.slice(0, i) + (key[i] === "2" ? "3" : "2") + key.slice(i + 1);
    expect(await present(true, changed)).toBe("invalid_api_key");
  }
  expect(verifyKey).not.toHaveBeenCalled();
});

test("an agent at work is verified once, where admission checks its key anyway", async () => {
  const { verifyKey, present } = await issued();
  for (let turn = 0; turn < 5; turn++) {
    expect(await present(true)).toBe("key_1");
    vi.advanceTimersByTime(10_000);
  }
  expect(verifyKey).toHaveBeenCalledTimes(1);
});

test("a revocation arrives within 10 seconds, and stays through an outage", async () => {
  const { verifyKey, present } = await issued();
  await present(false);
  verifyKey.mockResolvedValueOnce({ refused: "key_revoked" }).mockRejectedValue(new Error("down"));
  vi.advanceTimersByTime(9000);
  expect(await present(false)).toBe("key_revoked");
  vi.advanceTimersByTime(120_000);
  expect(await present(true)).toBe("key_revoked");
  expect(verifyKey).toHaveBeenCalledTimes(2);
});

test("without a Ledger a recently verified key works for an hour, and an unseen one is told to wait", async () => {
  const [recent, unseen] = [await issued(), await issued()];
  await recent.present(true);
  for (const { verifyKey } of [recent, unseen]) verifyKey.mockRejectedValue(new Error("down"));
  vi.advanceTimersByTime(59 * 60_000);
  expect([await recent.present(true), await unseen.present(true)]).toEqual(["key_1", "ledger_unreachable"]);
  vi.advanceTimersByTime(2 * 60_000);
  expect(await recent.present(true)).toBe("ledger_unreachable");
});

test("a Ledger that hangs does not hang a recently verified key", async () => {
  const { verifyKey, present } = await issued();
  await present(true);
  verifyKey.mockReturnValue(new Promise(() => {}));
  vi.advanceTimersByTime(120_000);
  const answer = present(true);
  await vi.advanceTimersByTimeAsync(2000);
  expect(await answer).toBe("key_1");
});

test("a remembered key still ends at its expiry", async () => {
  const { present } = await issued({ id: "key_1", expiresAt: Date.now() + 1000 });
  await present(true);
  vi.advanceTimersByTime(1000);
  expect(await present(true)).toBe("key_expired");
});

test("secrets match only when they are equal, repeats and prefixes included", async () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b"), minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.property(text, text, (given, secret) => sameSecret(given, secret) === (given === secret)),
    { seed: 7, numRuns: 1000 },
  );
});
