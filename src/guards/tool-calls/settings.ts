import type { Reliability } from "../../config/types.ts";

export type ValidationSettings = Reliability["tool_validation"];
