import { MINUTE } from "../../src/shared/time.ts";

/** The variable that holds the client key. Settings name it, so that the key is in no file and on no command line. */
export const KEY_VARIABLE = "HEARTHGATE_API_KEY";

/** What the agents call the gateway in their settings. */
export const PROVIDER = "hearthgate";

/** How long an agent waits for the gateway. It leaves time for the queue, a model load and a slow Mac. */
export const TIMEOUT_MS = 30 * MINUTE;

/** What an agent is told about the gateway. */
export interface Connection {
  /** With no /v1. */
  origin: string;
  model: string;
  contextTokens: number;
  /** The part of the context that is kept free for the reply. */
  outputTokens: number;
}

export interface LaunchRequest {
  key: string;
  /** The user's own arguments for the agent. */
  args: string[];
  env: NodeJS.ProcessEnv;
  /** Private, and removed when the agent ends. */
  tempDir: string;
}

export interface Invocation {
  /** These go before the user's own. */
  args?: string[];
  /** `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
  afterExit?: () => void;
}

export interface AgentLauncher {
  title: string;
  npmPackage: string;
  /** With less context, its own prompt leaves so little room that it compacts on almost every turn. */
  minContextTokens: number;
  /** The text to paste, by where it goes. */
  settings(connection: Connection): Record<string, string>;
  /** Absent for an agent that can only be set up by hand. */
  prepare?(connection: Connection, request: LaunchRequest): Invocation;
}
