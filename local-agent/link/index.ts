// Dials the gateway and stays linked. On the main socket, a "ring" asks for a "line": a socket to one Session object.
import { setTimeout as sleep } from "node:timers/promises";
import { CLOSE_CODES } from "../../src/link/protocol.ts";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { linkAddress } from "./address.ts";
import { explainEnd } from "./explain-end.ts";
import { GatewaySocket, type LinkCounts, type SocketEnd } from "./gateway-socket.ts";

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = { afterFailure: 15 * SECOND, afterRefusal: MINUTE };
/** A socket that lasted this long starts the backoff afresh. */
const STABLE_AFTER_MS = 5 * SECOND;
const IDLE_LINES = { most: 32, keptMs: 10 * MINUTE };

export interface LinkOptions {
  /** The gateway's address. */
  gateway: string;
  /** Needed only where several providers have `link: true`. */
  provider?: string;
  /** The origin of the running agent, which accepts the first secret. */
  agentUrl: string;
  /** The current secret, and the previous one during a rotation. */
  secrets: (string | undefined)[];
  log(line: string): void;
}

export interface AgentLink {
  /** Resolves when the gateway first accepts the Mac. */
  ready: Promise<void>;
  counts: LinkCounts;
  /** What is open now. `lines` leaves out the main socket. */
  state(): { linked: boolean; lines: number; calls: number };
  /** Takes no more sessions, and resolves once the running calls have ended. */
  drain(): Promise<void>;
  /** Cancels the running calls. */
  stop(): Promise<void>;
}

export function startLink({ gateway, provider, agentUrl, log, ...options }: LinkOptions): AgentLink {
  const url = linkAddress(gateway, provider);
  const secrets = options.secrets.flatMap((secret) => secret?.trim() || []);
  const [ownSecret] = secrets;
  if (!ownSecret) throw new Error("The link needs a secret. Set HEARTHGATE_AGENT_SECRET.");
  const counts = { dials: 0, framesSent: 0, framesReceived: 0, pings: 0 };
  const shared = { agent: { url: agentUrl, secret: ownSecret }, counts };
  /** Each line, with the id of its Session object. */
  const lines = new Map<GatewaySocket, string>();
  const stopping = new AbortController();
  const tidying = setInterval(closeIdleLines, MINUTE);
  let main: GatewaySocket | undefined;
  let linkedAt: number | undefined;
  let lastLogged: string | undefined;
  let markReady = () => {};
  const ready = new Promise<void>((resolve) => {
    markReady = resolve;
  });

  function report(line: string): void {
    if (line !== lastLogged) log(line);
    lastLogged = line;
  }

  function openLine(session: string, secret: string): void {
    if (stopping.signal.aborted || lines.entries().some(([line, id]) => id === session && line.dialling)) return;
    closeIdleLines();
    const address = new URL(url);
    address.searchParams.set("session", session);
    const line = new GatewaySocket({ ...shared, url: address, secret });
    lines.set(line, session);
    void line.closed.then(() => lines.delete(line));
  }

  function closeIdleLines(): void {
    const idle = [...lines.keys()].filter((line) => line.idleMs > SECOND).sort((a, b) => a.idleMs - b.idleMs);
    for (const [rank, line] of idle.entries()) {
      if (rank >= IDLE_LINES.most || line.idleMs >= IDLE_LINES.keptMs) line.retire();
    }
  }

  /** Resolves when the main socket has ended. A gateway that has not had the new secret yet gets the previous one. */
  async function dial([secret = "", ...others]: string[]): Promise<SocketEnd> {
    const onOpen = () => {
      linkedAt = Date.now();
      report(`Linked to ${url.origin}${secret === ownSecret ? "" : " with the previous secret"}.`);
      markReady();
    };
    main = new GatewaySocket({ ...shared, url, secret, onOpen, onRing: (session) => openLine(session, secret) });
    const end = await main.closed;
    return end.refusal?.status === 401 && others.length > 0 && !stopping.signal.aborted ? dial(others) : end;
  }

  async function stayLinked(): Promise<void> {
    for (let failures = 0; !stopping.signal.aborted; failures++) {
      const end = await dial(secrets);
      if (linkedAt !== undefined && Date.now() - linkedAt >= STABLE_AFTER_MS) failures = 0;
      linkedAt = undefined;
      if (stopping.signal.aborted) return;
      report(`Not linked to ${url.origin}. ${explainEnd(end)} The agent keeps trying.`);
      if (end.code === CLOSE_CODES.replaced) for (const line of lines.keys()) line.retire();
      await sleep(waitMs(end, failures), undefined, stopping).catch(() => {});
    }
  }

  const running = stayLinked();
  const sockets = () => [...(main ? [main] : []), ...lines.keys()];
  async function end(how: "retire" | "terminate"): Promise<void> {
    stopping.abort();
    clearInterval(tidying);
    for (const socket of sockets()) socket[how]();
    await Promise.all([running, ...sockets().map((socket) => socket.closed)]);
  }
  return {
    ready,
    counts,
    state: () => ({
      linked: linkedAt !== undefined,
      lines: lines.size,
      calls: sockets().reduce((sum, socket) => sum + socket.calls, 0),
    }),
    drain: () => end("retire"),
    stop: () => end("terminate"),
  };
}

function waitMs({ refusal, code }: SocketEnd, failures: number): number {
  // Two agents with one name would otherwise take the link from each other without a pause.
  if (code === CLOSE_CODES.replaced) return LONGEST_WAIT_MS.afterRefusal;
  const longest = refusal && refusal.status < 500 ? LONGEST_WAIT_MS.afterRefusal : LONGEST_WAIT_MS.afterFailure;
  return Math.min(FIRST_WAIT_MS * 2 ** failures, longest) * (0.5 + Math.random() / 2);
}
