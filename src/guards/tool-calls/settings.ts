import type { Reliability } from "../../config/types.ts";

export type Settings = Reliability["tool_validation"];
