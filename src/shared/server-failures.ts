// What a model server's error says, by its words. The gateway and the local agent read errors with the same table.

export type ServerFailure =
  /** The server's own parser could not read the model's tool call. */
  "bad_tool_call" | "context_overflow" | "loading" | "out_of_memory" | "no_tools" | "no_vision" | "no_thinking";

// biome-ignore format: one row a line
const WORDS: [ServerFailure, RegExp][] = [
  ["bad_tool_call", /pars\w* (?:the )?tool.call|tool.call pars|XML syntax error|failed to parse input|does not match the expected/i],
  ["no_tools", /not support (?:tools|tool use|function call)|support tool use|tools param requires/i],
  ["no_vision", /image inputs? (?:is |are )?not supported|support image input|not support (?:image|vision|multimodal)|only '?text'? content type/i],
  ["no_thinking", /not support thinking/i],
  ["out_of_memory", /out ?of ?(?:device )?memory|requires more (?:system )?memory|(?:insufficient|not enough) (?:system )?(?:memory|resources)|(?:failed|unable) to allocate|(?:alloc|allocation) failed/i],
  ["context_overflow", /context[ _](?:length|size|window)|maximum context|prompt is too long|input (?:length|is too long)|n_keep.*n_ctx/i],
  ["loading", /(?<!error |failed )loading model|model is (?:still |being )?load(?:ing|ed)\b/i],
];

/** A local agent names the class in `error.failure`, since its driver may know more than the words say. */
export function serverFailureIn(body: string): ServerFailure | undefined {
  const named = /"failure":"(\w+)"/.exec(body)?.[1];
  return (WORDS.find(([failure]) => failure === named) ?? WORDS.find(([, words]) => words.test(body)))?.[0];
}
