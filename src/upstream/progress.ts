import { PROGRESS_COMMENT, type Progress } from "../shared/agent-protocol.ts";
import { isObject, tryParse } from "../shared/json.ts";

const STATES = new Set<unknown>(["queued", "loading", "reading", "generating"]);

/** What an SSE comment says of the request: the local agent's report, or mlx_lm.server's count of the prompt read. */
export function progressIn(comment: string): Progress | undefined {
  const text = comment.trimStart();
  const read = /^keepalive (\d+)\//.exec(text);
  if (read) return { state: "reading", done: Number(read[1]) };
  const report = text.startsWith(PROGRESS_COMMENT) && tryParse(text.slice(PROGRESS_COMMENT.length));
  return isObject(report) && STATES.has(report.state) ? (report as Progress) : undefined;
}

export const isWait = (state: string) => state === "queued" || state === "loading";
