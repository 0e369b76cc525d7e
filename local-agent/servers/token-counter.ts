import type { ServerClient } from "../server-client.ts";
import { ServerError } from "../server-error.ts";
import type { DriverRequest } from "./driver.ts";

/** A route that counts a chat request's tokens, which older builds of a server lack. */
export class TokenCounter {
  /** False once the server has shown that it has no such route. */
  works = true;
  readonly #client: ServerClient;
  readonly #url: string;

  constructor(client: ServerClient, url: string) {
    this.#client = client;
    this.#url = url;
  }

  /** Gives undefined on any failure. */
  async ask({ body }: DriverRequest, signal: AbortSignal): Promise<unknown> {
    try {
      return this.works ? await this.#client.postForJson(this.#url, body, signal) : undefined;
    } catch (error) {
      // Any other refusal is about this request, such as one with an image.
      if (error instanceof ServerError && [404, 405, 422].includes(error.status)) this.works = false;
    }
  }
}
