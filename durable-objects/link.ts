// One object for each linked Mac. It holds the Mac's main socket, stores nothing, and hibernates between calls.
import { DurableObject } from "cloudflare:workers";
import { config } from "../src/config/current.ts";
import { DIALLER_HEADER, Lines } from "../src/link/lines.ts";
import { type LinkApi, type LinkStatus, linkDown, RELAY_HEADER, type Relayed } from "../src/link/link-stub.ts";
import { own } from "../src/shared/json.ts";

export class Link extends DurableObject<object> implements LinkApi {
  readonly #sockets = new Lines(this.ctx, this.env);

  override async fetch(request: Request): Promise<Response> {
    if (request.headers.has(DIALLER_HEADER)) return this.#sockets.accept(request).response;
    const { provider, ...call }: Relayed = JSON.parse(decodeURIComponent(request.headers.get(RELAY_HEADER) ?? ""));
    const body = await request.text();
    const socket = await this.#live(provider);
    return (await socket?.line.call({ ...call, body, signal: request.signal })) ?? linkDown();
  }

  async ring(provider: string, session: string): Promise<boolean> {
    const socket = await this.#live(provider);
    return socket?.line.send({ type: "ring", session }) ?? false;
  }

  async status(provider: string): Promise<LinkStatus> {
    const socket = await this.#live(provider);
    if (!socket) return { linked: false };
    return { linked: true, version: socket.version, since: socket.since, seenAt: socket.line.heardAt };
  }

  override webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): void {
    this.#sockets.receive(socket, message);
  }

  override webSocketClose(socket: WebSocket): void {
    this.#sockets.closed(socket);
  }

  override webSocketError(socket: WebSocket): void {
    this.#sockets.closed(socket);
  }

  #live(name: string) {
    const provider = own(config.providers, name);
    return provider && this.#sockets.live(provider);
  }
}
