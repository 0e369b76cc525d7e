import type { Reliability } from "../../config/types.ts";
import type { RunawayWatch } from "../types.ts";

export function watchRunaway(_settings: Reliability["runaway"]): RunawayWatch {
  return { push: () => undefined };
}
