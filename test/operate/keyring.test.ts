import { expect, test } from "vitest";
import { Keyring } from "../../src/clients/keyring.ts";
import { sha256 } from "../../src/shared/hash.ts";

const DAY = 86_400_000;

function keyringAtDayZero() {
  const world = { now: 0, alarm: Infinity, events: [] };
  const keyring = new Keyring({
    documents: { open: (_name, initial) => ({ value: initial(), touch() {} }), flush() {} },
    env: { HEARTHGATE_STORAGE_KEY: "storage" },
    now: () => world.now,
    emit: (event) => world.events.push([world.now / DAY, event.data.state]),
    wakeAt: (time) => Object.assign(world, { alarm: time }),
  });
  const passTo = (day) => {
    while (world.alarm <= day * DAY) {
      world.now = world.alarm;
      keyring.announce();
    }
    world.now = day * DAY;
  };
  const works = async ({ key }) => "client" in keyring.verify(await sha256(key));
  return { keyring, world, passTo, works };
}

test.each([
  [30, 23],
  [2, 1],
])("a key of %i days is announced once on day %i and once at its end", async (days, warnedOn) => {
  const { keyring, world, passTo } = keyringAtDayZero();
  await keyring.create({ name: "a", expires_in_days: days });
  passTo(100);
  expect(world.events).toEqual([
    [warnedOn, "expiring"],
    [days, "expired"],
  ]);
  expect(world.alarm).toBe(Infinity);
});

test("a successor is collected once, the old version lasts to its own end, and the cycle repeats", async () => {
  const { keyring, world, passTo, works } = keyringAtDayZero();
  const first = await keyring.create({ name: "a", expires_in_days: 30, auto_rotate: true });
  passTo(24);
  const second = await keyring.collect(first.id);
  expect(() => keyring.collect(first.id)).toThrow("no successor");
  passTo(29.9);
  expect([await works(first), await works(second)]).toEqual([true, true]);
  passTo(50);
  expect([await works(first), await works(second)]).toEqual([false, true]);
  expect(world.events).toEqual([
    [23, "rotated"],
    [47, "rotated"],
  ]);
});

test("a grace period never lengthens a version's life", async () => {
  const { keyring, passTo, works } = keyringAtDayZero();
  const first = await keyring.create({ name: "a", expires_in_days: 1 });
  await keyring.rotate(first.id, 10 * DAY);
  passTo(1);
  expect(await works(first)).toBe(false);
});

test("keys that never end, and revoked ones, set no alarm", async () => {
  const { keyring, world } = keyringAtDayZero();
  await keyring.create({ name: "a" });
  keyring.revoke((await keyring.create({ name: "b", expires_in_days: 1 })).id);
  expect(world.alarm).toBe(Infinity);
});

test("of two rotations at once one wins, and a revocation beats a rotation under way", async () => {
  const { keyring } = keyringAtDayZero();
  const { id } = await keyring.create({ name: "a" });
  const outcomes = await Promise.allSettled([keyring.rotate(id, 0), keyring.rotate(id, 0)]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  const rotation = keyring.rotate(id, 0);
  keyring.revoke(id);
  await expect(rotation).rejects.toThrow("revoked");
});

test("a full keyring makes room only by forgetting a revoked key", async () => {
  const { keyring } = keyringAtDayZero();
  for (let i = 0; i < 500; i++) await keyring.create({ name: `agent ${i}` });
  await expect(keyring.create({ name: "more" })).rejects.toThrow("Revoke one first");
  keyring.revoke(keyring.list()[7].id);
  await keyring.create({ name: "more" });
  expect(keyring.list().map(({ state }) => state)).toEqual(Array(500).fill("active"));
});
