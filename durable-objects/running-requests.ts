import { config } from "../src/config/current.ts";
import { errorResponse } from "../src/http/error-response.ts";
import type { ForwardedMeta } from "../src/http/forward.ts";
import { holdBody, releaseBodiesOf, releaseBody } from "../src/http/held-bodies.ts";
import { discardBody } from "../src/http/read-body.ts";
import { messagesProtocol } from "../src/protocols/messages/index.ts";
import { SECOND } from "../src/shared/time.ts";

/** The ids of a Session object's requests in flight. Each one's body counts against the isolate until it leaves. */
export class RunningRequests extends Set<string> {
  readonly #holder: string;

  constructor(objectId: string) {
    super();
    this.#holder = objectId;
    // The instance before this one may have been reset in the middle of a request.
    releaseBodiesOf(objectId);
  }

  /** Calls `serve` if there is room for the body. A stream's request runs on after its response has been returned. */
  async admit(request: Request, meta: ForwardedMeta, serve: () => Promise<Response>): Promise<Response> {
    const { requestId, api, bodyBytes } = meta;
    try {
      const until = Date.now() + config.reliability.timeouts.total_seconds * SECOND;
      holdBody(requestId, { bytes: bodyBytes, holder: this.#holder, until });
    } catch (error) {
      await discardBody(request);
      return errorResponse(error, api === "messages" || api === "count_tokens" ? messagesProtocol : undefined);
    }
    try {
      return await serve();
    } finally {
      if (!this.has(requestId)) releaseBody(requestId, this.#holder);
    }
  }

  override delete(requestId: string): boolean {
    releaseBody(requestId, this.#holder);
    return super.delete(requestId);
  }
}
