import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { API_KEY, user } from "../support/gateway.ts";
import { chunk, DONE, say, sse } from "../support/upstream.ts";
import { READ, setUp, story } from "./support.ts";

const MIB = 1024 * 1024;
const body = (fields) => JSON.stringify({ messages: [user("Hi")], ...fields });
const nested = (depth) => body({}).replace("{", `{"x":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)},`);
const ofSize = (size) => body({}).padEnd(size);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const withTools = (count) => body({ tools: many(count, (n) => ({ ...READ, function: { name: `tool${n}` } })) });

/** No content type is sent. Without a declared length the body is chunked. */
async function post({ url }, content, { declared = true, headers = {}, path = "/v1/chat/completions" } = {}) {
  const length = declared ? { "content-length": Buffer.byteLength(content) } : { "transfer-encoding": "chunked" };
  const sent = request(url + path, {
    method: "POST",
    agent: false,
    headers: { "x-api-key": API_KEY, ...length, ...headers },
  });
  const [response] = await once(sent.end(content), "response");
  sent.on("error", () => {});
  const { error } = JSON.parse(Buffer.concat(await response.toArray()));
  return error ? `${response.statusCode} ${error.type}: ${error.message}` : "ok";
}

test.each([
  [true, {}],
  [false, {}],
  [true, { "x-session-id": "named" }],
  [false, { "x-session-id": "named" }],
])("each limit holds exactly (Content-Length: %s, headers: %j)", async (declared, headers) => {
  const { gateway, upstream } = await setUp({ fast: say("ok") });
  const limits = [
    [ofSize, 16 * MIB, /^413 request_too_large.*16 MiB/],
    [nested, 128, /^400.*128 levels/],
    [(count) => body({ messages: many(count, () => user("x")) }), 10_000, /^400.*10000 messages/],
    [withTools, 512, /^400.*512 tools/],
  ];
  for (const [make, limit, refusal] of limits) {
    expect(await post(gateway, make(limit), { declared, headers })).toBe("ok");
    expect(await post(gateway, make(limit + 1), { declared, headers })).toMatch(refusal);
  }
  expect(await post(gateway, nested(1_000_000), { declared, headers })).toMatch(/^400.*128 levels/);
  expect(upstream.calls).toHaveLength(limits.length);
});

test("a session id may have 256 characters", async () => {
  const { gateway } = await setUp({ fast: say("ok") });
  const withId = (length) => post(gateway, body({}), { headers: { "x-session-id": "é".repeat(length) } });
  expect([await withId(256), await withId(257)]).toEqual(["ok", expect.stringMatching(/^400.*256 characters/)]);
});

test("no more than 8 MiB is read from one upstream reply", async () => {
  const filler = `: ${"x".repeat(MIB)}\n\n`;
  const { gateway } = await setUp({
    fast: sse([...many(9, () => filler), chunk({ content: "late" }, "stop"), DONE]),
    standard: say("ok"),
  });
  expect(story(await gateway.chat())).toEqual(["fast failed server_error", "standard success"]);
});

test("a body with a byte-order mark, in UTF-16 or with no content type is simply read", async () => {
  const { gateway, upstream } = await setUp({ fast: say("ok") });
  const text = `\ufeff${body({ messages: [user("héllo")] })}`;
  for (const content of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
    expect(await post(gateway, content)).toBe("ok");
    expect(upstream.calls.at(-1).body.messages).toEqual([user("héllo")]);
  }
});

test("a client's mistake is a 400 that names it and does not quote the prompt", async () => {
  const { gateway, upstream } = await setUp({ fast: say("ok") });
  const mistakes = [
    ["", /empty/],
    ['{"messages": secret', /not valid JSON/],
    ["[]", /must be object/],
    ["{}", /messages/],
    [body({ messages: [] }), /`messages`/],
    [body({ messages: [{ content: "secret" }] }), /`messages\[0\]`.*role/],
    [body({ messages: [user(5)] }), /`messages\[0\].content`/],
    [body({ messages: [{ role: "assistant", tool_calls: [{ type: { toString: 0 } }] }] }), /tool_calls\[0\].type/],
    [body({ tools: [{ type: "function" }] }), /`tools\[0\]`.*function/],
    [body({ tools: [READ], tool_choice: { type: "function", function: { name: "x" } } }), /not on offer/],
    [body({ tool_choice: "sometimes" }), /auto,none,required/],
    [body({ max_tokens: "9" }), /`max_tokens`/],
    [body({ stream: "yes" }), /`stream`/],
    [body({ n: 0 }), /`n`/],
  ];
  for (const [content, names] of mistakes) {
    const answer = await post(gateway, content);
    expect(answer).toMatch(/^400 invalid_request_error/);
    expect(answer).toMatch(names);
    expect(answer).not.toContain("secret");
  }
  expect(await post(gateway, body({}), { path: "/chat/completions" })).toMatch(/^404.*\/v1\/chat\/completions/);
  expect(upstream.calls).toEqual([]);
});
