// A Mac dials in. Everything is checked here, in the front Worker, so that a stranger wakes no object.
import { sameSecret } from "../clients/key-format.ts";
import { isLoopback } from "../config/base-url.ts";
import { config } from "../config/current.ts";
import type { Provider } from "../config/types.ts";
import { type Env, ledgerOf } from "../env.ts";
import { DIALLER_HEADER, type Dialler } from "../link/lines.ts";
import { linkOf, linkStatus } from "../link/link-stub.ts";
import { LINK_VERSION, LINK_VERSION_HEADER } from "../link/protocol.ts";
import { linkSecrets } from "../link/secrets.ts";
import { GatewayError } from "../shared/errors.ts";
import { sha256 } from "../shared/hash.ts";
import { VERSION } from "../shared/version.ts";

/** With `?session=ID` it is a line to that Session object, and without it the Mac's main socket. */
export async function acceptLink(
  request: Request,
  secret: string,
  env: Env,
  ctx: Pick<ExecutionContext, "waitUntil">,
): Promise<Response> {
  const { protocol, searchParams } = new URL(request.url);
  if (protocol !== "https:" && !isLoopback(request.url))
    throw invalid("The link needs https. Use an https:// address.");
  const provider = authorize(searchParams.get("provider"), secret, env);
  const version = /^hearthgate\/([\w.+-]{1,40})$/.exec(request.headers.get("user-agent") ?? "")?.[1];
  const upgrades = request.headers.get("upgrade")?.toLowerCase() === "websocket";
  if (!upgrades && !request.headers.has(LINK_VERSION_HEADER)) {
    throw invalid("This route takes a WebSocket. Run `hearthgate agent --gateway URL` on the Mac.");
  }
  checkVersion(Number(request.headers.get(LINK_VERSION_HEADER)), version);
  // `doctor` asks this way, so that it does not take the link from the running agent.
  if (!upgrades) return Response.json(await linkStatus(env, provider.name));

  const dialler: Dialler = { provider: provider.name, secretHash: await sha256(secret), version };
  const upgrade = new Request("http://link/", {
    headers: { upgrade: "websocket", [DIALLER_HEADER]: encodeURIComponent(JSON.stringify(dialler)) },
  });
  const session = searchParams.get("session");
  if (session !== null) return sessionOf(env, session).fetch(upgrade);
  const accepted = await linkOf(env, provider.name).fetch(upgrade);
  // The Ledger probes the Mac now. If this fails, its next health probe finds the Mac.
  ctx.waitUntil(
    ledgerOf(env)
      .macLinked(provider.name)
      .catch(() => {}),
  );
  return accepted;
}

function authorize(name: string | null, secret: string, env: Env): Provider {
  const opens = (provider: Pick<Provider, "keys">) => linkSecrets(provider, env).some((own) => sameSecret(secret, own));
  const linked = Object.values(config.providers).filter((provider) => provider.link);
  const named = linked.filter((provider) => name === null || provider.name === name);
  const [provider] = named;
  if (provider && named.length === 1 && opens(provider)) return provider;
  // Only a Mac with one of the gateway's secrets is told about the configuration.
  if (named.length === 1 || ![{ keys: [] }, ...linked].some(opens)) {
    const message = "The gateway refused the secret. HEARTHGATE_AGENT_SECRET must be the same on both sides.";
    throw new GatewayError("authentication_error", message);
  }
  if (linked.length === 0) {
    throw invalid("No provider has `link: true`. Add it to the gateway's configuration, and deploy again.");
  }
  throw invalid(`Say which Mac this is with --provider, one of: ${linked.map(({ name }) => name).join(", ")}.`);
}

function checkVersion(theirs: number, release = "unknown"): void {
  if (theirs === LINK_VERSION) return;
  const fix =
    theirs > LINK_VERSION
      ? "Upgrade the gateway: run `hearthgate deploy` from the newer release."
      : "Upgrade Hearthgate on the Mac, and restart the agent.";
  const versions = `The gateway (${VERSION}) has link version ${LINK_VERSION}, and the Mac (${release}) has ${theirs || "none"}.`;
  throw new GatewayError("invalid_request_error", `${versions} ${fix}`, { code: "link_version_mismatch" });
}

function sessionOf(env: Env, id: string) {
  try {
    return env.SESSION.get(env.SESSION.idFromString(id));
  } catch {
    throw invalid("There is no such session.");
  }
}

const invalid = (message: string) => new GatewayError("invalid_request_error", message);
