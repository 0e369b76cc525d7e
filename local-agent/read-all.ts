import type { Readable } from "node:stream";

/** The whole body, or undefined as soon as it passes `limit`. Never settles if the stream breaks off. */
export function readAll(stream: Readable, limit: number): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    stream.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      chunks.length = 0;
      resolve(undefined);
    });
    stream.on("end", () => resolve(Buffer.concat(chunks)));
  });
}
