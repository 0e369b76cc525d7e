import { expect, test } from "vitest";
import { scratchFolder } from "../../support/scratch.ts";
import { fail, say } from "../../support/upstream.ts";
import { keys, repeat, startRig, story } from "../support/rig.ts";

test("an admin forces breakers and resets a quota", async () => {
  const rig = await startRig({
    steady: { answer: say("Hi") },
    broken: { answer: fail(500) },
    keyed: { keys: keys({ a: { quota_limit: 2 } }), answer: [fail(401), say("Hi")] },
  });
  const post = async (path, body) =>
    expect((await rig.admin("POST", `/admin/providers/${path}`, body)).body).toEqual({ ok: true });
  const first = async (name) => story(await rig.ask(name))[0];

  await post("steady/breaker", { model: "steady", state: "open" });
  expect(await first("steady")).toBe("steady preempted_open");
  await post("steady/breaker", { model: "steady", state: "auto" });
  expect(await first("steady")).toBe("steady success");

  await post("broken/breaker", { model: "broken", state: "closed" });
  expect(await repeat(5, () => first("broken"))).toEqual(Array(5).fill("broken failed"));

  expect(await repeat(2, () => first("keyed"))).toEqual(["keyed/a failed", "keyed/a preempted_open"]);
  await post("keyed/keys/a/breaker", { state: "auto" });
  expect(await repeat(2, () => first("keyed"))).toEqual(["keyed/a success", "keyed/a preempted_limited"]);
  await post("keyed/keys/a/reset");
  expect(await first("keyed")).toBe("keyed/a success");
  await post("keyed/keys/a/breaker", { state: "open" });
  expect(await first("keyed")).toBe("keyed/a preempted_open");
  expect(await rig.events("type=admin")).toContainEqual(
    expect.objectContaining({ data: expect.objectContaining({ action: "quota_reset" }) }),
  );
});

test("keys are added, disabled and removed at run time, and each change survives a kill at once", async () => {
  const KEYS = "/admin/providers/keyed/keys";
  const before = await startRig(
    { keyed: { keys: keys({ a: {} }), answer: say("Hi") }, mac: { type: "agent" } },
    { dataDir: scratchFolder() },
  );
  expect((await before.admin("POST", KEYS, { label: "spare", key: " sk-spare\n" })).status).toBe(201);
  await before.admin("PATCH", `${KEYS}/a`, { enabled: false });

  const rig = await before.killAndRestart();
  expect((await repeat(2, () => rig.ask("keyed"))).flatMap(story)).toEqual(Array(2).fill("keyed/spare success"));
  expect(rig.upstream.calls[0].headers.authorization).toBe("Bearer sk-spare");

  const mistakes = [
    [400, "POST", KEYS, { label: "spare", key: "sk-other" }],
    [400, "POST", KEYS, { label: "twin", key: "sk-spare" }],
    [400, "POST", KEYS, { label: "header", key: "sk\r\nx: y" }],
    [400, "POST", "/admin/providers/mac/keys", { label: "any", key: "sk-any" }],
    [400, "DELETE", `${KEYS}/a`],
    [404, "DELETE", `${KEYS}/absent`],
    [404, "POST", "/admin/providers/constructor/keys", { label: "any", key: "sk-any" }],
    [404, "POST", "/admin/providers/keyed/breaker", { model: "absent", state: "open" }],
  ];
  for (const [status, ...request] of mistakes) expect((await rig.admin(...request)).status, `${request}`).toBe(status);
  expect(await rig.keyStates("keyed")).toEqual(["disabled", "active"]);

  await rig.admin("DELETE", `${KEYS}/spare`);
  expect((await rig.ask("keyed")).header("tier")).toBe("cloud");
  await rig.admin("PATCH", `${KEYS}/a`, { enabled: true });
  expect(story(await rig.ask("keyed"))).toEqual(["keyed/a success"]);
});
