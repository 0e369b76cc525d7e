// The one table of what servers and vendors refuse or ignore, and what is sent instead. A quirk applies from the start
// where it is known, and anywhere else once a refusal has taught it. The Ledger stores the names: do not rename one.

import type { ChatRequest, FunctionDefinition, Message, Tool } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import { toolsJson } from "../../shared/tools-json.ts";
import { type AttachmentKind, attachmentsAsNotes, attachmentsIn } from "./attachments.ts";
import { cleanMessage } from "./clean-message.ts";
import { mapItems, without } from "./content.ts";
import { type Profile, SHORT_ID } from "./profile.ts";
import { formatInWords, jsonModeAsSchema } from "./response-format.ts";
import { safeForGrammar } from "./schemas/grammar-safe.ts";
import { inlineReferences } from "./schemas/inline.ts";
import { withConstraintsInWords, withItems, withPlainKeywords, withProperties } from "./schemas/keywords.ts";
import { withoutTopUnion } from "./schemas/top-union.ts";
import type { Rewrite } from "./schemas/walk.ts";
import { runsModel, type Server } from "./server.ts";
import { placeSystemText } from "./system-text.ts";
import { effortIn, withoutEffort, withoutThinkingFields } from "./thinking.ts";
import { withoutChoice, withStringChoice } from "./tool-choice.ts";
import { withAcceptedNames } from "./tool-names.ts";
import { renderToolTurns } from "./tool-text.ts";
import { pairToolTurns } from "./tool-turns.ts";
import { alternate, endWithUser } from "./turn-order.ts";

type Change = (request: ChatRequest, profile: Profile) => ChatRequest;

export interface Quirk {
  name: string;
  known?(profile: Profile, request: ChatRequest): boolean;
  /** Words of a refusal that point to it. */
  words: RegExp;
  /**
   * When to try it although no words point to it. `first`: the model loses nothing. `second`: it loses something
   * that the answer can do without. Absent: never.
   */
  guess?: "first" | "second";
  apply: Change;
}

const on =
  (...names: (Server | Profile["family"] | "local")[]) =>
  ({ server, family }: Profile) =>
    names.includes(server) || names.includes(family) || (names.includes("local") && runsModel(server));

const tools =
  (change: (definition: FunctionDefinition) => FunctionDefinition): Change =>
  (request) => {
    const changeTool = (tool: Tool) => {
      const changed = tool.function && change(tool.function);
      return changed === tool.function ? tool : { ...tool, function: changed };
    };
    return request.tools ? { ...request, tools: mapItems(request.tools, changeTool) } : request;
  };

/** Spares the walk through every schema, where the tools' JSON does not hold what the change is about. */
const whereToolsHold =
  (pattern: RegExp, change: Change): Change =>
  (request, profile) =>
    request.tools && pattern.test(toolsJson(request.tools)) ? change(request, profile) : request;

const toolSchemas = (rewrite: Rewrite) =>
  tools((definition) => {
    const parameters = isObject(definition.parameters) ? rewrite(definition.parameters) : definition.parameters;
    return parameters === definition.parameters ? definition : { ...definition, parameters };
  });

/** Also the schema of `response_format`. */
const allSchemas =
  (rewrite: Rewrite): Change =>
  (request, profile) => {
    const fitted = toolSchemas(rewrite)(request, profile);
    const format = request.response_format;
    if (!isObject(format?.json_schema?.schema)) return fitted;
    return {
      ...fitted,
      response_format: {
        ...format,
        json_schema: { ...format.json_schema, schema: rewrite(format.json_schema.schema) },
      },
    };
  };

const history =
  (change: (messages: Message[], profile: Profile) => Message[]): Change =>
  (request, profile) => ({ ...request, messages: change(request.messages, profile) });

const eachMessage = (change: (message: Message) => Message) => history((messages) => messages.map(change));

const answeredAsNotes = (kind: AttachmentKind) =>
  history((messages, profile) =>
    attachmentsIn(messages, kind) === "answered"
      ? attachmentsAsNotes(messages, kind).map((message) => cleanMessage(message, profile))
      : messages,
  );

const thinkingIsOff = (request: ChatRequest) => effortIn(request) === "none";

const CHANNEL_MARKUP =
  /<\|(?:channel\|>(?:analysis|commentary|final)?|start\|>(?:assistant)?|(?:message|end|return|call)\|>)/g;

export const SHORT_NAMES = "short-tool-names";

/** In the order in which they are applied. */
export const QUIRKS: Quirk[] = [
  {
    name: SHORT_NAMES,
    known: on("claude", "gemini", "gpt", "openai"),
    words: /(?:function|tool|custom|declarations)\S{0,8}[ ._]name|\b64 char|length 64/i,
    guess: "first",
    apply: withAcceptedNames,
  },
  {
    name: "inline-references",
    known: on("local", "gemini"),
    words: /\$ref|\$defs|reference|definitions/i,
    guess: "first",
    apply: whereToolsHold(/"\$ref"/, toolSchemas(inlineReferences)),
  },
  {
    name: "no-top-union",
    known: on("local", "claude", "gemini", "gpt", "openai"),
    words: /(?:any|one|all)_?of|top.level/i,
    guess: "first",
    apply: tools(withoutTopUnion),
  },
  {
    name: "plain-keywords",
    known: on("ollama", "unknown-local"),
    words: /(?:one|all)_?of|\bconst\b|unmarshal bool/i,
    guess: "first",
    apply: whereToolsHold(/"(?:allOf|oneOf|const)"|:true|"required":false/, toolSchemas(withPlainKeywords)),
  },
  {
    name: "anchored-patterns",
    // The other two build their grammars with llama.cpp's code.
    known: on("llama.cpp", "lm-studio", "ollama"),
    words: /pattern|regex|unrecognized schema/i,
    guess: "first",
    apply: allSchemas(safeForGrammar),
  },
  {
    name: "constraints-in-words",
    known: on("ollama"),
    words:
      /pattern|regex|grammar|repetitions|schema conversion|exclusiveM|multipleOf|uniqueItems|m(?:in|ax)(?:Length|Items)/i,
    apply: toolSchemas(withConstraintsInWords),
  },
  {
    name: "tool-properties",
    known: on("lm-studio", "openai"),
    words: /properties|parameters/i,
    guess: "first",
    apply: tools((definition) => ({
      ...definition,
      parameters: withProperties(isObject(definition.parameters) ? definition.parameters : {}),
    })),
  },
  {
    name: "array-items",
    known: on("gemini", "gpt", "openai"),
    words: /\bitems\b/i,
    guess: "first",
    apply: toolSchemas(withItems),
  },
  {
    name: "tool-descriptions",
    known: on("gpt-oss"),
    words: /description|concatenate|undefined value/i,
    guess: "first",
    apply: tools((definition) => ({ ...definition, description: definition.description || definition.name })),
  },
  {
    name: "no-answered-files",
    known: on("ollama", "lm-studio", "llama.cpp", "mlx"),
    words: /\bfile|\bpdf|message format|content\S{0,3}.type/i,
    apply: answeredAsNotes("file"),
  },
  {
    // For a model that is not known to be text-only: an old image must not end the conversation.
    name: "no-answered-images",
    words: /image|vision|multimodal/i,
    guess: "second",
    apply: answeredAsNotes("image_url"),
  },
  {
    name: "no-null-content",
    known: (profile) => on("gpt-oss")(profile) && on("local")(profile),
    words: /content.{0,80}(?:null|nil|none|required|string)|NoneType/i,
    guess: "first",
    apply: eachMessage((message) => (message.content == null ? { ...message, content: "" } : message)),
  },
  {
    name: "no-channel-markup",
    known: on("gpt-oss"),
    words: /channel/i,
    guess: "first",
    apply: eachMessage((message) =>
      message.role === "assistant" && typeof message.content === "string" && message.content.includes("<|channel|>")
        ? { ...message, content: message.content.replace(CHANNEL_MARKUP, " ").trim() }
        : message,
    ),
  },
  {
    name: "no-past-reasoning",
    words: /reasoning_content|(?:messages|assistant).{0,80}reasoning|both content and thinking/i,
    guess: "second",
    apply: eachMessage((message) => without(message, ["reasoning", "reasoning_content", "thinking"])),
  },
  {
    name: "one-call-per-message",
    words: /single tool.call|one tool.call/i,
    apply: history((messages, profile) => pairToolTurns(messages, { ...profile, oneCallPerMessage: true })),
  },
  {
    name: "short-call-ids",
    words: /call.ids?\b.{0,80}(?:\b9\b|nine)/i,
    apply: history((messages, profile) => pairToolTurns(messages, { ...profile, callId: SHORT_ID })),
  },
  {
    name: "no-system-role",
    words: /system (?:role|messages?|prompts?) (?:is |are )?not supported|developer instruction is not enabled/i,
    apply: history((messages, profile) => placeSystemText(messages, { ...profile, system: "none" })),
  },
  { name: "alternating-roles", words: /must alternate/i, apply: history(alternate) },
  {
    name: "tool-turns-in-words",
    // The other servers render tool turns for a template that cannot.
    known: ({ server, family }) => server === "mlx" && family === "gemma3",
    words: /must alternate|(?:unknown|unexpected|unsupported|invalid).{0,12}role|roles? (?:is|are) supported/i,
    apply: history((messages) => alternate(renderToolTurns(messages))),
  },
  {
    name: "end-with-user",
    // With thinking off, llama.cpp continues a last assistant message, as the client meant it to.
    known: ({ server, thinks }, request) => server === "llama.cpp" && thinks !== false && !thinkingIsOff(request),
    words: /prefill|(?:last|final) (?:message|role|turn)|end with|end of the list|continue an assistant/i,
    guess: "first",
    apply: history(endWithUser),
  },
  {
    name: "string-tool-choice",
    known: on("llama.cpp", "lm-studio"),
    words: /tool.choice/i,
    guess: "first",
    apply: withStringChoice,
  },
  { name: "no-tool-choice", known: on("ollama", "mlx"), words: /tool.choice/i, apply: withoutChoice },
  {
    name: "json-mode-as-schema",
    // llama.cpp takes `json_object`, and does not hold the model to it.
    known: on("lm-studio", "llama.cpp"),
    words: /must be .{0,3}json_schema/i,
    guess: "first",
    apply: jsonModeAsSchema,
  },
  {
    name: "format-in-words",
    known: on("mlx"),
    words: /response.format|json_schema|json.(?:mode|object)|structured output/i,
    apply: formatInWords,
  },
  {
    name: "no-effort",
    words: /thinking|reasoning|effort/i,
    guess: "second",
    apply: (request) => (thinkingIsOff(request) ? request : withoutThinkingFields(request)),
  },
  {
    // Older servers know no effort of `none`, but still read the template's switch.
    name: "no-effort-none",
    words: /thinking|reasoning|effort/i,
    guess: "second",
    apply: (request) => (thinkingIsOff(request) ? withoutEffort(request) : request),
  },
  {
    // mlx_lm drops the connection, so there is no error message to learn from.
    name: "no-negative-top-k",
    known: on("mlx", "omlx", "unknown-local"),
    words: /top_k/i,
    apply: (request) =>
      typeof request.top_k === "number" && request.top_k < 0 ? without(request, ["top_k"]) : request,
  },
  {
    // OpenAI's reasoning models refuse `max_tokens`, and Ollama ignores the other name.
    name: "max-completion-tokens",
    known: on("openai"),
    words: /(?:use|instead).{0,12}max_completion_tokens/i,
    apply: ({ max_tokens, ...request }) => ({ max_completion_tokens: max_tokens, ...request }),
  },
];

/** Followed by the name of a field that the server does not know. */
export const NO_FIELD = "no-field:";
/** The gateway applies the stop sequences itself. */
export const STOP_IN_GATEWAY = "stop-in-gateway";
/** The server refuses structured output beside tools, as LM Studio's llama.cpp engine does. */
export const NO_JSON_GRAMMAR = "no-json-grammar";
