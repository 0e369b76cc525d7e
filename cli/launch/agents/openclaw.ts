import { json } from "../../terminal.ts";
import { type AgentLauncher, PROVIDER } from "../types.ts";
import { piProvider } from "./pi.ts";

export const openclaw: AgentLauncher = {
  title: "OpenClaw",
  npmPackage: "openclaw",
  minContextTokens: 32_000,

  settings(connection) {
    const config = {
      agents: { defaults: { model: { primary: `${PROVIDER}/${connection.model}` } } },
      models: { providers: { [PROVIDER]: piProvider(connection) } },
    };
    return { "In ~/.openclaw/openclaw.json": json(config, 2) };
  },
};
