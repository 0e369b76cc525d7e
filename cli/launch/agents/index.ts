import type { AgentLauncher } from "../types.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { openclaw } from "./openclaw.ts";
import { opencode } from "./opencode.ts";
import { pi } from "./pi.ts";
import { qwen } from "./qwen.ts";

/** By the name of the executable. */
export const AGENTS: Record<string, AgentLauncher> = { claude, codex, opencode, pi, qwen, openclaw };
