/** A response body that frames are pushed into. What has arrived is read first, even if the line then breaks. */
export class ReplyBody {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #pieces: Uint8Array[] = [];
  #unreadBytes = 0;
  #end: "complete" | Error | undefined;
  #wakeReader: (() => void) | undefined;

  constructor(onCancel: () => void) {
    this.stream = new ReadableStream({ type: "bytes", pull: (controller) => this.#pull(controller), cancel: onCancel });
  }

  get unreadBytes(): number {
    return this.#unreadBytes;
  }

  push(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.#pieces.push(bytes);
    this.#unreadBytes += bytes.length;
    this.#wakeReader?.();
  }

  end(how: "complete" | Error): void {
    this.#end ??= how;
    this.#wakeReader?.();
  }

  async #pull(controller: ReadableByteStreamController): Promise<void> {
    if (this.#pieces.length === 0 && !this.#end) {
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
    const piece = this.#pieces.shift();
    this.#unreadBytes -= piece?.length ?? 0;
    if (piece) controller.enqueue(piece);
    else if (this.#end !== "complete") controller.error(this.#end);
    else {
      controller.close();
      controller.byobRequest?.respond(0);
    }
  }
}
