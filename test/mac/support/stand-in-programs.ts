// Stand-ins for cloudflared, wrangler, launchctl, pmset and sysctl.
// A command line that fits no pattern below is an error. `state.failing` names a command that fails.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const UUID = "([0-9a-f-]{36})";
const JOB = String.raw`gui/\d+/([\w.-]+)`;
const VPC = String.raw`--type http --tunnel-id ${UUID} --ipv4 127\.0\.0\.1 --http-port (\d+)`;

export async function runProgram(line, world) {
  const logged = [];
  try {
    const found = Object.entries(commands(world, (text) => logged.push(text)))
      .map(([pattern, run]) => ({ match: new RegExp(`^${pattern}$`).exec(line), run }))
      .find(({ match }) => match);
    if (!found) exit(64, `Incorrect usage: ${line}`);
    if (world.state.failing && line.includes(world.state.failing)) exit(1, "The service is having a bad day.");
    return { code: 0, stdout: await found.run(...found.match.slice(1)), stderr: logged.join("\n") };
  } catch (error) {
    return { code: error.exitCode ?? 1, stderr: error.message };
  }
}

function exit(exitCode, message) {
  throw Object.assign(new Error(message), { exitCode });
}

function write(path, text, mode) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
}

function commands({ state, env, live }, log) {
  const certificate = join(env.HOME ?? "", ".cloudflared/cert.pem");
  const needCertificate = () => existsSync(certificate) || exit(1, "Cannot determine default origin certificate path.");
  const accounts = state.accounts ?? [{ id: "a".repeat(32), name: "Home" }];

  function needLogin() {
    if (!state.wranglerLogin) exit(1, "You are not authenticated.");
    return accounts.length === 1 || env.CLOUDFLARE_ACCOUNT_ID || exit(1, "More than one account available.");
  }

  function needTunnelPermission() {
    if (needLogin() && state.noTunnelPermission) exit(1, "OAuth login does not currently include tunnel permissions.");
  }

  const credentials = (path, id) => write(path, JSON.stringify({ TunnelID: id, TunnelSecret: "s3cret" }), 0o400);

  return {
    "cloudflared --version": () => `cloudflared version ${state.cloudflaredVersion ?? "2026.9.1"} (built 2026-09-01)`,
    "cloudflared tunnel login": () => write(certificate, "certificate", 0o600),
    "cloudflared tunnel list --output json --name (\\S+)": (name) => {
      needCertificate();
      return JSON.stringify(state.tunnels?.[name] ? [{ id: state.tunnels[name], name, connections: [] }] : null);
    },
    "cloudflared tunnel create --credentials-file (.+) (\\S+)": (path, name) => {
      needCertificate();
      if (state.tunnels?.[name]) exit(1, "failed to create tunnel: tunnel with name already exists");
      if (existsSync(path)) exit(1, `${path} already exists`);
      assert(existsSync(dirname(path)));
      state.tunnels = { ...state.tunnels, [name]: crypto.randomUUID() };
      credentials(path, state.tunnels[name]);
      return `Created tunnel ${name} with id ${state.tunnels[name]}`;
    },
    [`cloudflared tunnel token --cred-file (.+) ${UUID}`]: (path, id) => {
      if (existsSync(path)) exit(1, `${path} already exists`);
      credentials(path, id);
    },
    "cloudflared tunnel --config (.+) ingress validate": (path) => {
      assert.match(readFileSync(path, "utf8"), /- service: http_status:404\n$/, "The last rule must match all URLs");
      return "OK";
    },
    [`cloudflared tunnel --config (.+) route dns ${UUID} (\\S+)`]: (path, id, hostname) => {
      needCertificate();
      assert(Object.values(state.tunnels).includes(id) && readFileSync(path, "utf8").includes(id));
      const zone = state.zone ?? "example.com";
      const name = hostname.endsWith(`.${zone}`) ? hostname : `${hostname}.${zone}`;
      const known = state.routes?.[name];
      if (known && known !== id) exit(1, "An A, AAAA, or CNAME record with that host already exists.");
      state.routes = { ...state.routes, [name]: id };
      const added = `Added CNAME ${name} which will route to this tunnel`;
      log(`INF ${known ? `${name} is already configured to route to your tunnel` : added} tunnelID=${id}`);
    },

    "wrangler whoami --json": () => {
      if (!state.wranglerLogin) exit(1, JSON.stringify({ loggedIn: false }, null, 2));
      return JSON.stringify({ loggedIn: true, accounts }, null, 2);
    },
    "wrangler auth token --json": () => JSON.stringify({ type: "oauth", token: "the-login" }),
    // `tunnel list` includes the tunnels in `state.deletedTunnels`. `tunnel info NAME` does not find them.
    "wrangler tunnel list": () => {
      needTunnelPermission();
      const all = [state.deletedTunnels ?? {}, state.tunnels ?? {}].flatMap(Object.entries);
      const rows = all.map(([name, id]) => `│ ${id} │ ${name} │ inactive │`);
      return ["Listing Cloudflare Tunnels", "│ id │ name │ status │", ...rows].join("\n");
    },
    "wrangler tunnel info (\\S+)": (name) => {
      needTunnelPermission();
      const id = state.tunnels?.[name] ?? exit(1, `"${name}" is neither the ID nor the name of any of your tunnels`);
      return `Getting tunnel details for "${name}"\n\nTunnel Information:\n  ID: ${id}\n  Name: ${name}`;
    },
    "wrangler secret list --name (\\S+)": (name) => {
      if (needLogin() && !state.workers?.includes(name)) exit(1, `✘ [ERROR] Worker "${name}" not found.`);
      return "[]";
    },
    "wrangler tunnel create (\\S+)": (name) => {
      needTunnelPermission();
      if (state.tunnels?.[name]) exit(1, "You already have a tunnel with this name.");
      state.tunnels = { ...state.tunnels, [name]: crypto.randomUUID() };
      return `Creating tunnel "${name}"\nCreated tunnel.\nID: ${state.tunnels[name]}\nName: ${name}`;
    },
    "wrangler login": () => {
      state.wranglerLogin = true;
    },
    "wrangler vpc service list": () =>
      needLogin() && (state.vpc ? `│ ${state.vpc.id} │ ${state.vpc.name} │ http │` : "No VPC services found"),
    [`wrangler vpc service create (\\S+) ${VPC}`]: (name, tunnel, port) => {
      if (needLogin() && state.vpc) exit(1, "A service with this name already exists");
      state.vpc = { id: crypto.randomUUID(), name, tunnel, port };
      return `🚧 Creating VPC service '${name}'\n✅ Created VPC service: ${state.vpc.id}\n   Tunnel ID: ${tunnel}`;
    },
    [`wrangler vpc service update ${UUID} --name (\\S+) ${VPC}`]: (id, name, tunnel, port) => {
      assert.equal(id, state.vpc.id);
      state.vpc = { id, name, tunnel, port };
    },
    "wrangler deploy --config (.+) --secrets-file (.+)": async (path, secretsFile) => {
      needLogin();
      const output = (entry) =>
        write(env.WRANGLER_OUTPUT_FILE_PATH, `${JSON.stringify({ type: "deploy", ...entry })}\n`);
      // No to "Would you like to continue?" is recorded. No to replacing a gradual deployment is not. Both exit with 0.
      if (state.declined) return state.declined === "continue" && output({ version_id: null });
      assert.equal(statSync(secretsFile).mode & 0o777, 0o600);
      const settings = JSON.parse(readFileSync(path, "utf8"));
      assert(existsSync(join(dirname(path), settings.main)));
      state.deployed = { settings, secrets: JSON.parse(readFileSync(secretsFile, "utf8")), secretsFile };
      state.deployed.account = env.CLOUDFLARE_ACCOUNT_ID;
      state.workers = [...new Set([...(state.workers ?? []), settings.name])];
      // `setup` calls the address, so it is always on loopback. fetch refuses port 1.
      const url = (await live.deploy?.(path, state.deployed.secrets)) ?? "http://127.0.0.1:1";
      output({ version_id: "the-version", targets: [url] });
    },

    [`launchctl print ${JOB}`]: (label) => {
      const job = state.jobs?.[label] ?? exit(113, `Could not find service "${label}" in domain for user gui`);
      // A job that was booted out stays for a while, as it drains.
      if (job.draining && --job.draining === 0) delete state.jobs[label];
      // A job that crashes is first seen running. `restarted`: it runs again, as another process.
      const { pid = 4242, starting, exitCode, signal, restarted } = job;
      job.starting = false;
      const died = !starting && (exitCode || signal);
      const lines = [
        ...(died && !restarted ? ["state = spawn scheduled"] : ["state = running", `pid = ${died ? pid + 1 : pid}`]),
        `last exit code = ${(died && exitCode) || "(never exited)"}`,
        ...(died && signal ? [`last terminating signal = ${signal}`] : []),
      ];
      return `${label} = {\n\t${lines.join("\n\t")}\n}`;
    },
    [`launchctl enable ${JOB}`]: () => {},
    "launchctl bootstrap gui/\\d+ (/.+\\.plist)": (path) => {
      const [, label] = /<key>Label<\/key>\s*<string>(.+?)</.exec(readFileSync(path, "utf8"));
      assert(path.endsWith(`/Library/LaunchAgents/${label}.plist`));
      if (state.jobs?.[label]) exit(5, "Bootstrap failed: 5: Input/output error");
      const job = {
        pid: label.endsWith(".agent") ? live.startAgent?.() : undefined,
        ...state.crashing,
        starting: Boolean(state.crashing),
      };
      state.jobs = { ...state.jobs, [label]: job };
    },
    [`launchctl bootout ${JOB}`]: (label) => {
      (state.jobs?.[label] ?? exit(3, "Boot-out failed: 3: No such process")).draining = 2;
    },

    "pmset -g custom": () => {
      const settings = (minutes) =>
        ` Sleep On Power Button 1\n displaysleep         2\n sleep                ${minutes}\n disksleep            10`;
      return `Battery Power:\n${settings(5)}\nAC Power:\n${settings(state.sleepMinutes ?? 1)}`;
    },
    "pmset -g assertions": () => {
      const held = Number("dev.hearthgate.awake" in (state.jobs ?? {}));
      return `Assertion status system-wide:\n   PreventSystemSleep             ${held}\n   PreventUserIdleSystemSleep     1`;
    },
    "pmset -g ps": () => `Now drawing from '${state.onBattery ? "Battery" : "AC"} Power'`,

    "sysctl -n kern.memorystatus_vm_pressure_level": () => state.level ?? exit(1, "sysctl: unknown oid"),
    "sysctl -n vm.swapusage": () => `total = 2048.00M  used = ${state.swap ?? "0.00"}M  free = 1535.75M  (encrypted)`,
  };
}
