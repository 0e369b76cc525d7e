// What strict chat templates refuse, as their Jinja source does. Each gives the refusal, or nothing.
const roles = (messages) => messages.map(({ role }) => role);

const knownRoles = (messages) =>
  roles(messages).some((role) => !["system", "user", "assistant", "tool"].includes(role)) && "Unexpected role.";
const leadingSystem = (messages) => roles(messages).lastIndexOf("system") > 0 && "System message must be first.";
const noSystem = (messages) => roles(messages).includes("system") && "System role not supported.";
const someUser = (messages) => !roles(messages).includes("user") && "No user query found.";
const oneCall = (messages) => messages.some(({ tool_calls }) => tool_calls?.length > 1) && "Only single tool calls.";
const plainText = (messages) => messages.some(({ content }) => Array.isArray(content)) && "Only text content.";

/** Calls and their results are not counted. */
const alternating = (messages) =>
  messages
    .filter(({ role, tool_calls }) => role === "user" || (role === "assistant" && !tool_calls))
    .some(({ role }, index) => (role === "user") !== (index % 2 === 0)) && "Roles must alternate.";

const shortIds = (messages) =>
  messages.flatMap((message) => message.tool_calls ?? []).some(({ id }) => !/^[a-zA-Z0-9]{9}$/.test(id)) &&
  "Tool call ids are nine letters and digits.";

const RULES = {
  "qwen3.6:27b": [leadingSystem, someUser],
  "devstral:24b": [leadingSystem, alternating, shortIds],
  "gemma2:9b": [noSystem, alternating],
  "gemma3:12b": [leadingSystem, alternating],
  "llama3.1:8b": [leadingSystem, oneCall],
};

export const STRICT_MODELS = Object.keys(RULES);

export const refusalBy = (model, messages) =>
  [knownRoles, plainText, ...RULES[model]].map((rule) => rule(messages)).find(Boolean);

/** The prompt as a template would write it, without the closing of the last turn. */
export const rendered = (messages) =>
  messages.map(({ role, content, ...rest }) => `<${role} ${JSON.stringify(rest)}>${content ?? ""}`).join("</turn>");
