import type { Tool } from "./chat.ts";

const written = new WeakMap<Tool[], string>();

/** An agent's tools are large, and are counted, searched and sent as JSON. This writes each list once. */
export function toolsJson(tools: Tool[]): string {
  const json = written.get(tools) ?? JSON.stringify(tools);
  written.set(tools, json);
  return json;
}
