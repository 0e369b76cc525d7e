import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ensureSecrets, GATEWAY_SECRETS, readSecrets, saveSecrets, workerSecrets } from "../../cli/secrets.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { scratchFolder } from "../support/scratch.ts";

const read = (content, env = {}) => readSecrets(scratchFolder({ ".dev.vars": content }), env);

it.each([
  ["a byte-order mark and CRLF", "\ufeffA=one\r\nB=two\r\n"],
  ["UTF-16", Buffer.from("\ufeffA=one\r\nB=two", "utf16le")],
  ["export, tabs and comments", "# keys\n\texport A\t=\tone\t# first\n\nB = 'two' # second\nC= # unset\n"],
  ["a pasted newline inside quotes", 'A="one\n"\nB="two\\n"\n'],
  ["curly quotes", "A=“one”\nB=‘two’\n"],
  ["a repeated name", "A=old\nA=one\nB=two\nB=\n"],
])("reads .dev.vars with %s", (_, content) => {
  expect(read(content)).toEqual({ A: "one", B: "two" });
});

it("keeps # and = inside a value", () => {
  expect(read("A=x#y==\n")).toEqual({ A: "x#y==" });
});

it.each(["A=1\nB=sk-first\nsk-rest\n", "A=1\nB=\nsk-rest\n", 'A=1\n\nB="sk-rest\n'])(
  "names the line of a broken value, and does not show it: %j",
  (content) => {
    expect(() => read(content)).toThrow(/\.dev\.vars:3: this line is not NAME=value(?!.*sk-)/);
  },
);

it("prefers the environment, unless its value is blank", () => {
  expect(read("A=file\nB=file\n", { A: "env\n", B: " " })).toEqual({ A: "env", B: "file" });
});

it.each(["utf8", "utf16le", "latin1"])(
  "generates missing secrets once, and leaves the rest of a %s file",
  async (encoding) => {
    const original = Buffer.from("# café\r\nHEARTHGATE_API_KEY=mine", encoding);
    const dir = scratchFolder({ ".dev.vars": original });
    const env = { HEARTHGATE_ADMIN_KEY: "from-env" };
    const secrets = await ensureSecrets(dir, env);
    expect(secrets).toMatchObject({ HEARTHGATE_API_KEY: "mine", HEARTHGATE_ADMIN_KEY: "from-env" });
    expect(secrets.HEARTHGATE_STORAGE_KEY).toMatch(/^hg_[\da-f]{48}$/);
    expect(await ensureSecrets(dir, env)).toEqual(secrets);

    const saved = readFileSync(join(dir, ".dev.vars"));
    expect(saved.subarray(0, original.length)).toEqual(original);
    expect(saved.toString(encoding)).not.toContain("from-env");
    expect(statSync(join(dir, ".dev.vars")).mode & 0o777).toBe(0o600);
    expect(readdirSync(dir)).toEqual([".dev.vars"]);
  },
);

it("writes nothing when the environment has every secret", async () => {
  const dir = scratchFolder();
  await ensureSecrets(dir, Object.fromEntries(GATEWAY_SECRETS.map((name) => [name, "set"])));
  expect(readdirSync(dir)).toEqual([]);
});

it("changes a value in place, through a link, past a lock that a crash left", async () => {
  const dir = scratchFolder({ real: "A=old # note\nB= # unset\n" });
  symlinkSync("real", join(dir, ".dev.vars"));
  mkdirSync(join(dir, "real.lock"));
  utimesSync(join(dir, "real.lock"), 0, 0);
  await saveSecrets({ A: "new\n", B: "two words" }, dir);
  expect(readFileSync(join(dir, "real"), "utf8")).toBe("A=new # note\nB='two words' # unset\n");
});

const config = resolveConfig({
  providers: {
    mac: {
      base_url: "https://example.com",
      keys: [{ key_env: "KEY" }, { key_env: "UNSET" }],
      access: { client_id_env: "ID", client_secret_env: "TOKEN" },
    },
  },
  tiers: {},
  events: { webhook: { url: "https://example.com", secret_env: "HOOK" } },
});

it("gives the Worker only its own secrets and those that the configuration names", () => {
  const named = { HEARTHGATE_API_KEY: "a", KEY: "b", ID: "c", TOKEN: "d", HOOK: "e" };
  expect(workerSecrets(config, { ...named, AWS_SECRET_ACCESS_KEY: "f", PATH: "/bin" })).toEqual(named);
});

it("refuses a key that was pasted across two lines", () => {
  expect(() => workerSecrets(config, { KEY: "first\nrest" })).toThrow("KEY holds a line break");
});
