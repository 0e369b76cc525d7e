import { describe, expect, test } from "vitest";
import { bash, call, calls, choiceOf, play, says, TASK, times, watch } from "./support.ts";

const ls = () => bash("ls", "a.txt");
const edit = (i) => call("edit_file", { path: "a.py", text: `x = ${i}` }, "Edited.");
const tests = () => bash("npm test", "1 failed");
const uuid = () => crypto.randomUUID();
const firstBreak = (turns, options) => play(turns, options).indexOf("B") + 1;

describe("a loop", () => {
  test("is a warning at the second equal call and a break at the third", () => {
    expect(play(times(3, ls))).toBe(".wB");
  });

  test("is seen whatever the key order, whitespace and surrounding words", () => {
    const spellings = [
      '{"a":1,"b":{"c":2,"d":"x"}}',
      '{ "b": {"d": "\\u0078", "c": 2.0},\n"a": 1 }',
      '{"b":{"c":2,"d":"x"},"a":1}',
    ];
    const turns = spellings.map((args) => call("search", args, "none"));
    for (const [i, [reply]] of turns.entries()) reply.content = ["Searching.", "Once more.", "Aha, now I see!"][i];
    expect(play(turns)).toBe(".wB");
  });

  test.each([
    ["a cycle of two", (i) => bash(`cat ${i % 2}`, `text ${i % 2}`), 5],
    ["a cycle of three", (i) => bash(`cat ${i % 3}`, `text ${i % 3}`), 7],
    ["the same edit and the same test", (i) => (i % 2 ? tests() : edit(0)), 5],
    ["the same parallel calls", () => calls(["read", { path: "a" }, "A"], ["read", { path: "b" }, "B"]), 3],
    [
      "a command that is narrated anew",
      (i) => call("bash", { command: "make", description: `Try ${i}` }, "no rule"),
      3,
    ],
    ["a call that a harness answers with continue", () => [...ls(), { role: "user", content: "Continue." }], 3],
    ["one error while the arguments vary", (i) => call("fetch", { page: i }, "Error: service unavailable"), 6],
    [
      "an error that echoes each argument",
      (i) => call("get_order", { id: `W${i}00` }, `Error: order W${i}00 not found`),
      6,
    ],
    [
      "one error between other lookups",
      (i) => (i % 2 ? call("read_file", { i }, `text ${i}`) : call("deploy", { i }, "Error: no")),
      11,
    ],
  ])("is %s", (_name, turn, at) => {
    expect(firstBreak(times(12, turn), { settings: { window_size: 12 } })).toBe(at);
  });

  test.each([
    (i) => `2026-03-0${i + 1}T10:0${i}:11.${i}23Z build failed`,
    (i) => `[12:0${i}:59] waiting for lock`,
    (i) => `${["Mon", "Tue", "Wed"][i]}, 0${i + 1} Mar 2026 10:1${i}:00 GMT no route`,
    (i) => `Checked at 3:0${i} PM: nothing`,
    (i) => ({ state: "queued", timestamp: 1772000000 + i, checkedAt: 1772000000123 + i }),
    (i) => ({ state: "queued", server_time: 1772000000.25 + i }),
    (i) => `1 failed, 2 passed in ${i}.${i}2s`,
    (i) => `Done (${i + 8}8ms)`,
    (i) => `real\t0m${i}.012s\nuser\t0m0.${i}04s`,
    (i) => ({ hits: [], took: i + 3, elapsed_ms: 10 * i, durationMs: i, executionTime: i }),
    (i) => ({ hits: [], meta: { total_time_ms: i, processing_time: i / 7 } }),
    (i) => `Finished in ${i}.5 seconds\nTime: 0.${i}1`,
    (i) => `Segfault (pid ${4000 + i})`,
    (i) => `(node:${4000 + i}) Warning: listener leak`,
    (i) => `worker[${4000 + i}]: crashed, PID=${i + 70}`,
    (i) => `bash: line 1: ${4000 + i} Killed ./build`,
    (i) => `[${4000 + i}] Segmentation fault`,
    (i) => `2026年3月3日 10时0${i}分 耗时 ${12 + i} 毫秒，无结果`,
    (i) => `CF-RAY: 8f${i}beebf7d833e96-AMS`,
    (i) => `Process ${500 + i} exited with code 1`,
    () => ({ error: "denied", request_id: uuid() }),
    () => ({ error: "denied", requestId: uuid().slice(0, 8), traceId: uuid().replaceAll("-", "") }),
    (i) => `503 (x-request-id: ab${i}9f) req_01H${i}XK`,
    (i) => `upstream refused, request 9f3a${i}c2e, rid=7b${i}1d0`,
    (i) => `<Job object at 0x7f3a2c00${i}d90>`,
  ])("has results that differ only in noise: %s", (result) => {
    expect(play(times(3, (i) => call("check", {}, result(i))))).toBe(".wB");
  });

  test.each([
    "Error: 401 Unauthorized",
    "error: could not connect",
    "TypeError: x is not a function",
    "Permission denied (publickey).",
    "ECONNREFUSED",
    "Fehler: Zugriff verweigert",
    "Ошибка: доступ запрещён",
    "请求失败：无权限",
    "connect ECONNREFUSED 127.0.0.1:5432",
    "Request failed with status code 500",
    "Tool execution failed: quota exceeded",
    "HTTP 503 Service Unavailable",
    "ERROR - database is locked",
    "Command failed with exit code 2",
    "Service unavailable",
    "<tool_use_error>File has not been read yet.</tool_use_error>",
    { error: { code: 429 } },
    { errors: [{ message: "Bad token" }] },
    { status: "failed", reason: "locked" },
    { status: 500, message: "Internal" },
    { exit_code: 127, stdout: "", stderr: "psql: not found" },
  ])("is a tool that keeps giving %j", (error) => {
    expect(play(times(6, (i) => call("query", { i }, error)))).toBe("....wB");
  });

  test("tells the model to stop using a failing tool, and keeps arguments out of the reason", () => {
    const turns = times(6, (i) => call("deploy", { secret: `value${i}` }, "Error: no"));
    const { reason, correction } = watch([TASK, ...turns.slice(0, 5).flat()]).judge(choiceOf(turns[5]));
    expect(correction).toContain("Stop using deploy");
    expect(reason).not.toContain("value");
  });

  const apology =
    "I apologise for the confusion. I will now look at the configuration file again, find the setting that is wrong, and then correct it so that the build passes";
  test.each([
    [
      "near-identical replies to a harness's nudge",
      (i) => says(`${apology}${[".", "!", " now."][i]}`, "No tool was used. Use a tool."),
    ],
    ["the same reply to continue", () => says(apology, "continue")],
    ["a command in text", (i) => says(`Thought ${"hm ".repeat(i)}\n\`\`\`bash\nls\n\`\`\``, `a.txt (${i}ms)`)],
    ["a ReAct action", (i) => says(`Thought ${i}: try\nAction ${i}: search[tides]`, `Observation ${i}: nothing`)],
    ["an action in XML", () => says("<read_file>\n<path>a</path>\n</read_file>", "[read_file] Result: hello")],
    [
      "an action in XML among changing words",
      (i) =>
        says(
          `${["Reading.", "One more look.", "Hm, again."][i]}\n<read_file>\n<path>a</path>\n</read_file>`,
          "Result: hello",
        ),
    ],
  ])("is %s", (_name, turn) => {
    expect(play(times(3, turn))).toMatch(/^\.[.w]B$/);
  });

  test("in text is held for the verdict when one more would break, and acted on next turn if it got out", () => {
    const watchAfter = (count) => watch([TASK, ...times(count, () => says(apology, "continue")).flat()]);
    expect([1, 2].map((count) => watchAfter(count).holdText)).toEqual([false, true]);
    expect([2, 3].map((count) => watchAfter(count).before.kind)).toEqual(["normal", "break"]);
  });
});

describe("honest work is", () => {
  test.each([
    ["tests after each new edit", (i) => (i % 2 ? tests() : edit(i))],
    ["a failing build after each new edit", (i) => (i % 2 ? bash("make", "Error: undefined symbol") : edit(i))],
    [
      "a failing build after each edit in the shell",
      (i) => (i % 2 ? bash("make", "Error: no") : bash(`sed -i s/a/${i}/ a.c`, "")),
    ],
    [
      "an edit and the tests in one reply",
      (i) => calls(["edit_file", { i }], ["bash", { command: "make" }, "Error: no"]),
    ],
    ["an edit, the tests and the log", (i) => [edit(i), tests(), bash("cat log", "same")][i % 3]],
    [
      "scripts that differ and fail the same test",
      (i) => bash(`python try${i}.py`, "Traceback (most recent call last):\nAssertionError"),
    ],
    ["paging", (i) => call("list", { page: i }, `row ${i}`)],
    ["paging with a hidden cursor", (i) => call("next_page", {}, { rows: [`row ${i}`] })],
    [
      "scrolling through new screenshots",
      (i) => [
        call("scroll", {})[0],
        { role: "tool", content: [{ type: "image_url", image_url: { url: `data:,${i}` } }] },
      ],
    ],
    ["a batch of calls that each succeed", (i) => call("delete", { id: 1000 + i }, "ok")],
    [
      "a batch whose results have an empty error",
      (i) => call("save", { i }, { error: null, errors: [], status: 200, exit_code: 0 }),
    ],
    ["a batch of long ids", (i) => call("pin", `{"id": 90071992547409930${10 + i}}`, "ok")],
    ["searches that find nothing", (i) => call("grep", { pattern: `name${i}` }, "No matches found")],
    [
      "greps that exit with 1",
      (i) => call("bash", { command: `grep ${i} a` }, { exit_code: 1, stdout: "", stderr: "" }),
    ],
    ["edits that add error handling", (i) => call("patch", { i }, "Error handling added.")],
    ["checks that find no errors", (i) => call("lint", { i }, "Error count: 0")],
    [
      "a batch of jobs that are looked up",
      (i) => call("job", { id: `job-${i}` }, { id: `job-${i}`, status: "failed" }),
    ],
    ["errors that differ", (i) => call("compile", { i }, `Error: line ${i + 50}`)],
    ["an error now and then", (i) => call("fetch", { i }, i % 4 ? "Error: 503" : "page")],
    [
      "a repeat after the user says something new",
      (i) => [...ls(), { role: "user", content: `I added file ${i}. Look.` }],
    ],
    ["a repeat that the user asks for", (i) => (i % 2 ? says("Still down.", "Check again") : bash("ping a", "down"))],
    ["one answer to different questions", (i) => says("Yes.", `Is ${i} a number?`)],
    [
      "commands in text that differ by a character",
      (i) => says(`I will read the next part of the file.\n\`\`\`bash\nsed -n ${i}p a\n\`\`\``, ""),
    ],
    [
      "tests in text after each new edit",
      (i) =>
        i % 2 ? says("```bash\npytest\n```", "1 failed") : says(`\`\`\`bash\nsed -i s/a/${i}/ a\n\`\`\``, "done"),
    ],
  ])("%s", (_name, turn) => {
    expect(play(times(24, turn))).not.toContain("B");
  });

  test.each([
    (i) => `${i * 4}% done`,
    (i) => `2026-03-01T10:00:${10 + i}Z processed ${i} of 90 in ${i}s`,
    (i) => ({ queue_position: 40 - i, request_id: uuid() }),
    (i) => ({ bytes: 1772000000 + i }),
    (i) => `ETA ${90 - i}s`,
    (i) => `${90 - i} seconds remaining`,
    (i) => `Ready in about ${90 - i} minutes`,
    (i) => `Encoded 00:${10 + i}:00 of 01:30:00`,
    (i) => `Process ${i} of 90`,
    (i) => `request ${100000 + i} of 900000`,
    (i) => `step ${i}, loss 0.${90 - i}`,
    () => ({ id: uuid() }),
    () => ({ next_cursor: uuid() }),
    () => uuid(),
    () => ({ items: [uuid()] }),
    () => `Created ticket ${uuid()}`,
    (i) => `At 00:${10 + i}:00.50 of 01:30:00`,
    (i) => `剩余 ${90 - i} 秒`,
  ])("polling whose result moves: %s", (result) => {
    expect(play(times(12, (i) => call("poll", {}, result(i))))).not.toContain("B");
  });

  test("a tool in exempt_tools", () => {
    const settings = { exempt_tools: ["mcp_*"] };
    expect(
      play(
        times(9, () => call("mcp_poll", {}, "Error: no")),
        { settings },
      ),
    ).toBe(".........");
    expect(play(times(3, ls), { settings })).toBe(".wB");
  });

  test.each([
    [() => call("wait", { seconds: 5 }), 9],
    [() => call("browser_wait_for", { text: "Ready" }), 9],
    [() => bash("sleep 30 && curl localhost/health", "starting"), 9],
    [(i) => (i % 2 ? call("mailbox", {}, "empty") : call("sleep", { seconds: 5 })), 17],
  ])("deliberate waiting, though not for ever: %s", (turn, at) => {
    expect(firstBreak(times(24, turn))).toBe(at);
  });
});

const hex = (i) =>
  Math.imul(i + 3, 0x9e3779b1)
    .toString(16)
    .replace("-", "c");

describe("waiting for a process", () => {
  test.each([
    [
      "write_stdin",
      { session_id: 7, chars: "" },
      (i) => `Chunk ID: ${hex(i)}\nProcess running with session ID 7\nOutput:\n`,
    ],
    ["BashOutput", { bash_id: "b1" }, () => "<status>running</status>\n\n<stdout>12 tests passed</stdout>"],
    ["TaskOutput", { task_id: "b1" }, () => "<retrieval_status>timeout</retrieval_status>\n<status>running</status>"],
    ["process", { action: "poll", sessionId: "calm-otter" }, () => "(no new output)\n\nProcess still running."],
    ["wait", { cell_id: "4" }, () => "Script running with cell ID 4\nWall time 10.0 seconds\nOutput:\n"],
    ["execute_bash", { command: "" }, () => "[The command has no new output after 30 seconds.]"],
    ["peek", { name: "nightly" }, (i) => ({ state: "IN_PROGRESS", reply_id: hex(i) })],
    ["ci", { job_id: 12 }, () => ({ job_id: 12, status: "queued" })],
    ["operation", { operationId: "x" }, () => ({ done: false })],
    ["bash", { command: "gh run view 8812345 --json status" }, () => ({ status: "in_progress" })],
    ["proc", { handle: 3 }, () => ({ exit_code: null, output: "" })],
    ["get_job", { id: 3 }, () => ({ status: "pending" })],
    ["join", { id: 3 }, () => "Timed out after 30s; the task is still running"],
    ["write_stdin", { session_id: 3 }, (i) => ({ chunk_id: hex(i), wall_time_seconds: 5, session_id: 3, output: "" })],
    ["peek", { id: 4 }, () => "[pid 4411 alive, 0 new bytes]"],
    ["terminal", { id: 4 }, () => "No output since the last check."],
    ["background", { id: 4 }, () => "| Task | 4 |\n| Status | **running** |"],
    ["bash", { command: "jobs" }, () => "[1]+  Running    make all &"],
    ["查看", {}, () => "任务仍在运行"],
  ])("is no loop for as long as it runs: %s", (name, args, result) => {
    const poll = (i) => call(name, args, result(i));
    expect(play(times(40, poll))).not.toContain("B");
    expect(play(times(40, (i) => (i % 2 ? poll(i) : bash("tail build.log", "linking"))))).not.toContain("B");
  });

  test("is a loop once the process has ended", () => {
    const result = (i) => (i < 5 ? "Process running with session ID 7" : "Process exited with code 0");
    expect(firstBreak(times(12, (i) => call("write_stdin", { session_id: 7 }, result(i))))).toBe(8);
  });

  test.each([
    ["an order that is pending", () => call("get_order", { order_id: "W1" }, { status: "pending" })],
    ["a document", () => call("read", { path: "README.md" }, "While the job is running, logs go to out/.")],
    ["a service that is down", () => bash("systemctl is-active db", "The process is not running")],
    ["a server that is up", () => bash("curl localhost", "Server is running on port 3000")],
    ["the same keys", () => call("write_stdin", { session_id: 7, chars: "y" }, "Process running with session ID 7")],
    ["a new process each time", (i) => call("exec", { cmd: "make" }, `Process running with session ID ${700 + i}`)],
  ])("is not %s", (_name, turn) => {
    expect(firstBreak(times(5, turn))).toBe(3);
  });
});

describe("a fresh id", () => {
  test.each([
    (i) => ({ ok: true, ts: `1772000000.00${i}100`, channel: "general" }),
    (i) => ({ sent: true, messageId: 40 + i }),
    (i) => ({ id: uuid(), number: 11 + i, url: `https://git.example/issues/${11 + i}` }),
    (i) => `Added task ${i + 4}`,
    (i) => ({ charge: `ch_kQzRwPbnTx${"abcdefghi"[i]}`, id: `xYtRpq${"abcdefghi"[i]}` }),
    (i) => `Created OPS-${98 + i}`,
    (i) => `Order #${5000 + i} placed. Confirmation code: X${i}QZ`,
    (i) => `Queued as msg_01H${hex(i)}`,
  ])("does not hide a repeated side effect: %s", (result) => {
    expect(play(times(3, (i) => call("notify", { text: "Lunch?" }, result(i))))).toBe(".wB");
    expect(play(times(9, (i) => call("notify", { text: `Lunch at ${i}?` }, result(i))))).not.toContain("B");
  });

  test.each([
    (i) => call("work", {}, { id: 100 + i, subject: `Letter ${"abcdefghi"[i]}` }),
    (i) => call("pour", { litres: 1 }, { id: 100 + i, level: i }),
    (i) => call("get_latest", {}, { id: 100 + i, kind: "build" }),
  ])("with other news, or from a lookup, is progress: %s", (turn) => {
    expect(play(times(9, turn))).not.toContain("B");
  });

  test.each([
    (id, text) => `Notice.\n<<<EXTERNAL id="${id}">>>\n${text}\n<<<END_EXTERNAL id="${id}">>>`,
    (id, text) => ({ page: `<<<EXTERNAL id="${id}">>>\n${text}\n<<<END_EXTERNAL id="${id}">>>`, status: 200 }),
    (id, text) => `<data-${id}>${text}</data-${id}>`,
    (id, text) => `<tool_output nonce="${id}">${text}</tool_output>`,
    (id, text) => `--${id}\n${text}\n--${id}--`,
  ])("on a wrapper is no part of the result: %s", (wrap) => {
    expect(play(times(3, (i) => call("fetch", {}, wrap(hex(i), "Closed today."))))).toBe(".wB");
    expect(play(times(9, (i) => call("fetch", {}, wrap(hex(i), `${i} seats`))))).not.toContain("B");
  });
});

describe("a path that is not found", () => {
  test.each([
    (i) => call("read", { path: `notes${i}.md` }, `Error: ENOENT: no such file or directory, open 'notes${i}.md'`),
    (i) => call("Read", { file_path: `/a/${i}` }, "<tool_use_error>File does not exist.</tool_use_error>"),
    (i) => call("fetch", { url: `https://docs.example/${i}` }, "HTTP 404 Not Found"),
  ])("says nothing about other paths, but is a loop for the same one: %s", (turn) => {
    expect(play(times(12, turn))).not.toContain("B");
    expect(play(times(3, () => turn(0)))).toBe(".wB");
  });

  test("is not a command that is not found", () => {
    expect(firstBreak(times(9, (i) => bash(`rg x src/${i}.ts`, "bash: rg: command not found")))).toBe(6);
  });
});

describe("a wake-up after a finished answer", () => {
  test.each([
    ["after calls", (i) => (i % 2 ? says("Nothing new.", "Look at the inbox for failed payments.") : ls())],
    ["with an agreed word", () => says("ALL_WELL", "Read your notes and act if needed.")],
    ["with a time", (i) => says("Nothing needs attention.", `[10:${10 + i}] Anything to do?`)],
    ["from the system", (i) => (i % 2 ? [says("Quiet.")[0], { role: "system", content: "Look again." }] : ls())],
  ])("is no loop: %s", (_name, turn) => {
    expect(play(times(24, turn))).not.toContain("B");
  });

  test.each(["continue", "Error: the tests still fail."])("is not %j", (message) => {
    expect(play(times(8, (i) => (i % 2 ? says("Done.", message) : ls())))).toContain("B");
  });

  test("does not excuse a loop inside one run", () => {
    expect(play([ls(), says("Quiet.", "Scheduled check."), ls(), ls(), ls()])).toMatch(/^[.w]{4}B$/);
  });
});

describe("a note that ends every request", () => {
  const note = (n) => ({ role: "user", content: `Runtime context, not from the user. Open sessions: ${n}` });
  const send = (earlier) => [TASK, ...earlier.flat(), note(earlier.length)];

  test("hides no loop, and no progress", () => {
    expect(firstBreak(times(5, ls), { send })).toBe(3);
    const toldEachTime = times(9, (i) => [...ls(), { role: "user", content: `I added file ${i}. Look.` }]);
    expect(play(toldEachTime, { send })).not.toContain("B");
  });

  test("is not a message of the user's in a request that is sent twice", () => {
    const messages = [TASK, ...ls(), ...ls(), { role: "user", content: "I added a file." }];
    expect(watch(messages, watch(messages).window).judge(choiceOf(ls())).kind).toBe("normal");
  });
});

describe("the window", () => {
  test.each([
    ["without their underscores", (id) => id.replaceAll("_", "")],
    ["anew in each request", uuid],
    ["all alike", () => "call_0"],
  ])("sees a loop whose client writes call ids %s", (_name, rewrite) => {
    const send = (earlier) =>
      JSON.parse(JSON.stringify([TASK, ...earlier.flat()]).replace(/call_[\da-f-]{36}/g, rewrite));
    expect(play(times(3, ls), { send })).toBe(".wB");
  });

  test("opens as the first release stored it", () => {
    const stored = {
      version: 1,
      opening: "1366500bfa831982",
      carried: 1,
      turns: [
        {
          id: "0c2d68a749233a2e",
          size: 2,
          calls: [{ tool: "3adc901f555d714a", call: "d4a3ed4f7da55594", result: "e3bf6dfad2e9269f" }],
          heard: "",
        },
      ],
    };
    expect(watch([TASK, ...ls()], stored).judge(choiceOf(ls())).kind).toBe("break");
  });

  test("needs nothing stored when the request carries its history", () => {
    expect(play(times(3, ls), { remember: false })).toBe(".wB");
  });

  test.each([
    ["the task and the last turn", (earlier) => [TASK, ...earlier.slice(-1).flat()]],
    ["the last turn alone", (earlier) => (earlier.length ? earlier.at(-1) : [TASK])],
    ["the last two turns", (earlier) => [TASK, ...earlier.slice(-2).flat()]],
  ])("survives a client that sends %s", (_name, send) => {
    expect(
      play(
        times(5, (i) => bash(`cat ${i % 2}`, "text")),
        { send },
      ),
    ).toBe("...wB");
    expect(
      play(
        times(12, (i) => (i % 2 ? tests() : edit(i))),
        { send },
      ),
    ).not.toContain("B");
  });

  test.each([
    ["a one-shot request", [TASK], "normal"],
    ["a client's retry of a turn", [TASK, ...ls()], "warning"],
  ])("does not count %s twice", (_name, messages, kind) => {
    let stored: unknown;
    for (let i = 0; i < 6; i++) {
      const { window, judge } = watch(messages, stored);
      stored = window;
      expect(judge(choiceOf(ls())).kind).toBe(kind);
    }
  });

  test("lets a session recover after a break", () => {
    expect(play([ls(), ls(), ls(), edit(1), ls()])).toBe(".wB..");
  });

  test("follows duplicate_threshold and window_size", () => {
    expect(play(times(5, ls), { settings: { duplicate_threshold: 5 } })).toBe("...wB");
    expect(
      play(
        times(9, (i) => bash(`cat ${i % 3}`)),
        { settings: { window_size: 4 } },
      ),
    ).not.toContain("B");
    expect(play(times(4, ls), { settings: { enabled: false } })).toBe("....");
  });

  test("holds no text", () => {
    const { window } = watch([TASK, ...call("deploy", { key: "hunter" }, "walrus"), ...says("penguin", "ostrich")]);
    expect(JSON.stringify(window)).not.toMatch(/build|deploy|hunter|walrus|penguin|ostrich/);
  });

  test("reads no more of a long history than of a short one", () => {
    const reads = (turns) => {
      let count = 0;
      const messages = [TASK, ...times(turns, edit).flat()];
      watch(new Proxy(messages, { get: (target, key) => ++count && target[key] })).judge(choiceOf(ls()));
      return count;
    };
    expect(reads(4000)).toBe(reads(40));
  });
});

test.each([
  ["pay", (i) => ({ transaction: String(5097751884 + i * 7919), ok: true })],
  ["add_reminder", (i) => `Reminder ${12 + i} set`],
  ["send", (i) => `adc094d${i}-eb00-454d-80d6-97eb29412d07`],
  ["fetch", (i) => `[untrusted:b3f49a24fd4${i}] nothing here`],
  [
    "fetch",
    (i) => ({ text: `<<<PAGE id="691a3875291${i}">>>\nempty\n<<<END id="691a3875291${i}">>>`, more: "x".repeat(900) }),
  ],
])("a new id in each result of %s is not progress: %s", (name, result) => {
  expect(play(times(3, (i) => call(name, { what: "the same" }, result(i))))).toBe(".wB");
});

test("a count that rises is progress, also from a tool that adds", () => {
  expect(play(times(6, (i) => call("add_to_cart", { item: "pear" }, { count: i + 1 })))).not.toContain("B");
});
