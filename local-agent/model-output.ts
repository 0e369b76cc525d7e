/** Finds text, reasoning or a tool call in a stream's events, without parsing them. */
export const MODEL_OUTPUT = /"(?:content|reasoning|reasoning_content|refusal)":\s*"[^"]|"tool_calls":\s*\[\s*\{/;
