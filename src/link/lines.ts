// The hibernating sockets of one object. The runtime keeps them while the object sleeps, and even through a deploy.
import type { Provider } from "../config/types.ts";
import { sha256 } from "../shared/hash.ts";
import { Line } from "./line.ts";
import { CLOSE_CODES, PING, PONG, SILENCE_LIMIT_MS } from "./protocol.ts";
import { linkSecrets } from "./secrets.ts";

/** Carries a `Dialler` from the front Worker, which has checked the secret, to the object. */
export const DIALLER_HEADER = "hearthgate-dialler";

export interface Dialler {
  provider: string;
  secretHash: string;
  /** The release of Hearthgate that the Mac runs. */
  version?: string;
}

type Attachment = Dialler & { since: number };

export class Lines {
  readonly #ctx: DurableObjectState;
  readonly #env: object;
  readonly #lines = new WeakMap<WebSocket, Line>();
  readonly #secretHashes = new Map<string, string[]>();

  constructor(ctx: DurableObjectState, env: object) {
    this.#ctx = ctx;
    this.#env = env;
  }

  /** The newest socket wins: an old one may be dead and still look open. */
  accept(request: Request): { provider: string; response: Response } {
    const dialler: Dialler = JSON.parse(decodeURIComponent(request.headers.get(DIALLER_HEADER) ?? ""));
    for (const { line } of this.#of(dialler.provider)) line.retire(CLOSE_CODES.replaced);
    const { 0: theirs, 1: ours } = new WebSocketPair();
    this.#ctx.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.#ctx.acceptWebSocket(ours);
    ours.serializeAttachment({ ...dialler, since: Date.now() } satisfies Attachment);
    return { provider: dialler.provider, response: new Response(null, { status: 101, webSocket: theirs }) };
  }

  /** The line on which this Mac has lately been heard. Closes those that are silent, or whose secret has changed. */
  async live(provider: Provider): Promise<(Attachment & { line: Line }) | undefined> {
    const accepted = this.#secretHashes.get(provider.name) ?? (await this.#hashSecrets(provider));
    const sockets = this.#of(provider.name);
    for (const { line, secretHash } of sockets) {
      if (!accepted.includes(secretHash)) line.close(CLOSE_CODES.secretChanged);
      else if (Date.now() - line.heardAt >= SILENCE_LIMIT_MS) line.close(CLOSE_CODES.silent);
    }
    return sockets.find(({ line }) => !line.retired);
  }

  receive(socket: WebSocket, message: string | ArrayBuffer): void {
    if (typeof message !== "string") this.#lineOf(socket).receive(message);
  }

  /** This only ends the calls sooner. After a deploy the runtime may never report a close. */
  closed(socket: WebSocket): void {
    this.#lineOf(socket).close();
  }

  async #hashSecrets(provider: Provider): Promise<string[]> {
    const hashes = await Promise.all(linkSecrets(provider, this.#env).map(sha256));
    this.#secretHashes.set(provider.name, hashes);
    return hashes;
  }

  #of(provider: string) {
    return this.#ctx.getWebSockets().flatMap((socket) => {
      const attachment: Attachment | null = socket.deserializeAttachment();
      const open = attachment?.provider === provider && socket.readyState === WebSocket.OPEN;
      return open ? [{ ...attachment, line: this.#lineOf(socket) }] : [];
    });
  }

  #lineOf(socket: WebSocket): Line {
    const known = this.#lines.get(socket);
    if (known) return known;
    const attachment: Attachment | null = socket.deserializeAttachment();
    const pingedAt = () => this.#ctx.getWebSocketAutoResponseTimestamp(socket)?.getTime() ?? attachment?.since ?? 0;
    const line = new Line(socket, pingedAt);
    this.#lines.set(socket, line);
    return line;
  }
}
