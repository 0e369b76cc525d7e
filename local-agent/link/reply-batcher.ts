// Cloudflare counts the messages that an object receives, so a reply goes out in few frames.
import { REPLY_BYTES, type ReplyFrame, type ReplyHead } from "../../src/link/protocol.ts";
import { MIB } from "../../src/shared/limits.ts";
import { SECOND } from "../../src/shared/time.ts";
import { MODEL_OUTPUT } from "../model-output.ts";

const FRAMES_PER_SECOND = 5;
/** Four frames a second leave the fifth for the first token or the end, which should not wait. */
const GAP_MS = SECOND / (FRAMES_PER_SECOND - 1);
/** A larger frame could hold back the pings on a slow network. */
const FRAME_BYTES = MIB;
/** Enough of the last chunk to find a field that was cut in two. */
const OVERLAP = 32;

type Send = (fields: Pick<ReplyFrame, "head" | "end">, bytes: Buffer) => void;

export class ReplyBatcher {
  readonly #send: Send;
  /** The times of the latest frames, oldest first. The first was the acknowledgement. */
  readonly #sentAt = [Date.now()];
  #head: ReplyHead | undefined;
  #chunks: Buffer[] = [];
  #size = 0;
  #end: ReplyFrame["end"];
  #firstToken: "awaited" | "held" | "sent" = "awaited";
  #tail = "";
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Infinity;

  constructor(send: Send) {
    this.#send = send;
  }

  start(head: ReplyHead): void {
    this.#head = head;
    this.#schedule();
  }

  /** False once the reply takes no more. */
  write(chunk: Buffer): boolean {
    if (this.#end) return false;
    this.#chunks.push(chunk.subarray(0, REPLY_BYTES.total - this.#size));
    this.#size += chunk.length;
    if (this.#firstToken === "awaited") {
      const text = this.#tail + chunk.toString("latin1");
      this.#tail = text.slice(-OVERLAP);
      if (MODEL_OUTPUT.test(text)) this.#firstToken = "held";
    }
    if (this.#size >= REPLY_BYTES.total) this.#end = "broken";
    this.#schedule();
    return !this.#end;
  }

  end(how: NonNullable<ReplyFrame["end"]>): void {
    if (this.#end) return;
    this.#end = how;
    this.#schedule();
  }

  /** Sends nothing more. */
  stop(): void {
    this.#end = "broken";
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    const at = this.#nextFrameAt();
    if (at >= this.#dueAt) return;
    this.#dueAt = at;
    clearTimeout(this.#timer);
    // Even a frame that is due waits for the rest of this read, which often holds the end.
    this.#timer = setTimeout(() => this.#flush(), Math.max(0, at - Date.now()));
  }

  #nextFrameAt(): number {
    if (this.#firstToken === "held") return 0;
    const withinLimit = (this.#sentAt.at(-FRAMES_PER_SECOND) ?? -SECOND) + SECOND;
    return this.#end ? withinLimit : Math.max(withinLimit, (this.#sentAt.at(-1) ?? 0) + GAP_MS);
  }

  #flush(): void {
    const held = Buffer.concat(this.#chunks);
    const more = held.length > FRAME_BYTES;
    const fields = { head: this.#head, end: more ? undefined : this.#end };
    this.#chunks = more ? [held.subarray(FRAME_BYTES)] : [];
    this.#head = undefined;
    this.#dueAt = Infinity;
    if (this.#firstToken === "held") this.#firstToken = "sent";
    if (this.#sentAt.push(Date.now()) > FRAMES_PER_SECOND) this.#sentAt.shift();
    if (more) this.#schedule();
    this.#send(fields, held.subarray(0, FRAME_BYTES));
  }
}
