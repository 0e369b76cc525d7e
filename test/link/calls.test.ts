import { expect, test } from "vitest";
import { user } from "../support/gateway.ts";
import { say } from "../support/upstream.ts";
import { inSession, startLinked, textOf } from "./support.ts";

test("a session dials once, and keeps its line for later turns", async () => {
  const { gateway, link } = await startLinked({ small: say("Hello from the Mac.") });
  for (const stream of [false, true, false]) {
    const answer = await gateway.chat({ stream, messages: [user(`Turn ${Math.random()}`)] }, inSession("one"));
    expect(textOf(answer), answer.text + gateway.logs).toBe("Hello from the Mac.");
  }
  expect(link.counts.dials).toBe(2);
  expect(link.state()).toMatchObject({ linked: true, lines: 1 });
});
