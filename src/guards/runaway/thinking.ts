const OPEN = "<think>";
const CLOSE = "</think>";

/** A server with no reasoning parser sends the thinking as text that opens with a tag. This tells the two apart. */
export function splitThinking(take: (channel: "text" | "reasoning", piece: string) => void): (piece: string) => void {
  let state: "opening" | "thinking" | "answering" = "opening";
  let held = "";
  return (piece) => {
    if (state === "answering") return take("text", piece);
    held += piece;
    if (state === "opening") {
      const start = held.trimStart();
      // Leading whitespace is passed on at once: it may be all that ever comes.
      take("text", held.slice(0, held.length - start.length));
      held = start;
      if (held.length < OPEN.length && OPEN.startsWith(held)) return;
      if (!held.startsWith(OPEN)) {
        state = "answering";
        return take("text", held);
      }
      state = "thinking";
      held = held.slice(OPEN.length);
    }
    const end = held.indexOf(CLOSE);
    const sure = end < 0 ? Math.max(0, held.length - CLOSE.length + 1) : end;
    take("reasoning", held.slice(0, sure));
    held = held.slice(sure);
    if (end < 0) return;
    state = "answering";
    take("text", held.slice(CLOSE.length));
  };
}
