const LF = 0x0a;
const CR = 0x0d;

/**
 * Cuts a stream of server-sent events only between events, so that a heartbeat can follow anything that was passed
 * on. It holds back no more than the unfinished event, which no reader could use yet.
 */
export class WholeEvents {
  #held: Buffer[] = [];
  /** The last two bytes before the current chunk: a blank line can straddle reads. */
  #before: (number | undefined)[] = [];
  heldBytes = 0;

  /** The bytes that `chunk` completes, if any. */
  push(chunk: Buffer): Buffer | undefined {
    const at = (index: number) => (index >= 0 ? chunk[index] : this.#before[index + 2]);
    let end = chunk.length;
    while (end > 0 && !endsBlankLine(at(end - 3), at(end - 2), chunk[end - 1])) end--;
    this.#before = [at(chunk.length - 2), at(chunk.length - 1)];

    const whole = end > 0 ? this.flush(chunk.subarray(0, end)) : undefined;
    if (end < chunk.length) {
      this.#held.push(chunk.subarray(end));
      this.heldBytes += chunk.length - end;
    }
    return whole;
  }

  /** Whatever is held, followed by `last`. */
  flush(last: Buffer = Buffer.alloc(0)): Buffer {
    if (this.heldBytes === 0) return last;
    this.heldBytes = 0;
    return Buffer.concat([...this.#held.splice(0), last]);
  }
}

function endsBlankLine(first: number | undefined, second: number | undefined, last: number | undefined): boolean {
  return last === LF ? second === LF || (second === CR && first === LF) : last === CR && second === CR;
}
