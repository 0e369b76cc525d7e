// A Session object's own sockets ("lines") to the Macs. The Link object only asks a Mac to dial ("rings" it), so a
// call keeps one object awake, not two.
import type { Provider } from "../config/types.ts";
import { ACK_LIMIT_MS, type LinkCall } from "./line.ts";
import { Lines } from "./lines.ts";
import { linkDown, linkOf, relay } from "./link-stub.ts";

/** The name under which a Session object adds its lines to `env`, beside the bindings. */
export const SESSION_LINES = Symbol("session lines");

/** A call to a linked Mac, from any object. */
export function fetchOverLink(env: object, provider: Provider, call: LinkCall): Promise<Response> {
  const lines: SessionLines | undefined = Reflect.get(env, SESSION_LINES);
  return lines ? lines.fetch(provider, call) : relay(env, provider.name, call);
}

export class SessionLines {
  readonly sockets: Lines;
  readonly #ctx: DurableObjectState;
  readonly #env: object;
  /** For each provider that has been rung. It resolves to false if no Mac is linked. */
  readonly #rings = new Map<string, PromiseWithResolvers<boolean>>();

  constructor(ctx: DurableObjectState, env: object) {
    this.sockets = new Lines(ctx, env);
    this.#ctx = ctx;
    this.#env = env;
  }

  accept(request: Request): Response {
    const { provider, response } = this.sockets.accept(request);
    this.#rings.get(provider)?.resolve(true);
    return response;
  }

  async fetch(provider: Provider, call: LinkCall): Promise<Response> {
    let socket = await this.sockets.live(provider);
    // An embedding is short, and its session rarely has a second request, so a dial would cost more than it saves.
    if (!socket && call.path !== "/embeddings") {
      if (!(await this.#ring(provider.name))) return linkDown();
      socket = await this.sockets.live(provider);
    }
    // A dial can time out, and a kept line can be dead, while the Mac's main socket works.
    return (await socket?.line.call(call)) ?? relay(this.#env, provider.name, call);
  }

  /** Waits for the Mac to dial, but not for long. Calls that start together share one ring. */
  #ring(provider: string): Promise<boolean> {
    const pending = this.#rings.get(provider);
    if (pending) return pending.promise;
    const ring = Promise.withResolvers<boolean>();
    this.#rings.set(provider, ring);
    const timer = setTimeout(() => ring.resolve(true), ACK_LIMIT_MS);
    linkOf(this.#env, provider)
      .ring(provider, this.#ctx.id.toString())
      // If the Link object was reset just now, the relay tries it again.
      .then(
        (linked) => linked || ring.resolve(false),
        () => ring.resolve(true),
      );
    return ring.promise.finally(() => {
      clearTimeout(timer);
      this.#rings.delete(provider);
    });
  }
}
