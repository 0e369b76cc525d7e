// Writes calls, given as pairs of a name and arguments, the way each family's chat template does.
const json = JSON.stringify;
const raw = (value) => (typeof value === "string" ? value : json(value));
const each =
  (write, between = "") =>
  (calls) =>
    calls.map(([name, args], index) => write(name, args, index)).join(between);
const within = (open, write, close) => (calls) => open + write(calls) + close;
const fields = (args, write, between = "") =>
  Object.entries(args)
    .map(([key, value]) => write(key, value))
    .join(between);

function python(value) {
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (value && typeof value === "object")
    return `{${fields(value, (key, inner) => `${json(key)}: ${python(inner)}`, ", ")}}`;
  return { true: "True", false: "False", null: "None" }[json(value)] ?? json(value);
}

function gemma(value) {
  if (Array.isArray(value)) return `[${value.map(gemma)}]`;
  if (value && typeof value === "object") return `{${fields(value, (key, inner) => `${key}:${gemma(inner)}`, ",")}}`;
  return typeof value === "string" ? `<|"|>${value}<|"|>` : json(value);
}

const pythonic = each(
  (name, args) => `${name}(${fields(args, (key, value) => `${key}=${python(value)}`, ", ")})`,
  ", ",
);
const qwen = (name, args) =>
  `<function=${name}>\n${fields(args, (key, value) => `<parameter=${key}>\n${raw(value)}\n</parameter>\n`)}</function>`;
const glm =
  (gap, tag = (name) => name, separator = "") =>
  (name, args) => {
    const element = (inner, text) => `<${tag(inner)}>${text}</${tag(inner)}>`;
    const pair = (key, value) => element("arg_key", key) + gap + element("arg_value", raw(value)) + gap;
    return element("tool_call", name + separator + gap + fields(args, pair));
  };
const M3 = "]<]minimax[>[";
function minimaxM3(value) {
  if (Array.isArray(value)) return value.map((item) => minimaxM3({ item })).join("");
  if (typeof value !== "object" || value === null) return raw(value);
  return fields(value, (key, inner) => `${M3}<${key}>${minimaxM3(inner)}${M3}</${key}>`);
}
const kimiK3 = (tag, attributes, inner) => `<|open|>${tag}${attributes}<|sep|>${inner}<|close|>${tag}<|sep|>`;
const kimiArgument = (key, value) =>
  kimiK3("argument", ` key="${key}" type="${Array.isArray(value) ? "array" : typeof value}"`, raw(value));
function miniCpm(key, value) {
  const text = typeof value !== "string" ? python(value) : /[<&\n]/.test(value) ? `<![CDATA[${value}]]>` : value;
  return `<param name="${key}">${text}</param>`;
}
const invoke = (prefix, type) =>
  each((name, args) => {
    const parameter = (key, value) =>
      `<${prefix}parameter name="${key}"${type(value)}>${raw(value)}</${prefix}parameter>\n`;
    return `<${prefix}invoke name="${name}">\n${fields(args, parameter)}</${prefix}invoke>\n`;
  });
const deepseek = (write) =>
  within(
    "<｜tool▁calls▁begin｜>",
    each((name, args) => `<｜tool▁call▁begin｜>${write(name, json(args))}<｜tool▁call▁end｜>`),
    "<｜tool▁calls▁end｜>",
  );

export const DIALECTS = {
  Hermes: each((name, args) => `<tool_call>\n${json({ name, arguments: args })}\n</tool_call>`, "\n"),
  Qwen: each((name, args) => `<tool_call>\n${qwen(name, args)}\n</tool_call>`, "\n"),
  "Qwen without its wrapper": each(qwen, "\n"),
  "Llama JSON": within(
    "<|python_tag|>",
    each((name, parameters) => json({ name, parameters }), "; "),
    "<|eom_id|>",
  ),
  "Llama function tags": each((name, args) => `<function=${name}>${json(args)}</function>`),
  "bare JSON": each((name, parameters) => json({ name, parameters }), "\n"),
  "a bare Python list": within("[", pythonic, "]"),
  "a Python list between sentinels": within("<|tool_call_start|>[", pythonic, "]<|tool_call_end|>"),
  "Mistral's array": (calls) => `[TOOL_CALLS]${json(calls.map(([name, args]) => ({ name, arguments: args })))}`,
  "Mistral's [ARGS]": each((name, args) => `[TOOL_CALLS]${name}[ARGS]${json(args)}`),
  "GLM 4.5": each(glm("\n"), "\n"),
  "GLM 4.7": each(glm("")),
  harmony: each(
    (name, args) => `<|channel|>commentary to=functions.${name} <|constrain|>json<|message|>${json(args)}<|call|>`,
    "<|start|>assistant",
  ),
  Gemma: each((name, args) => `<|tool_call>call:${name}${gemma(args)}<tool_call|>`),
  "DeepSeek V3": deepseek((name, args) => `function<｜tool▁sep｜>${name}\n\`\`\`json\n${args}\n\`\`\``),
  "DeepSeek V3.1": deepseek((name, args) => `${name}<｜tool▁sep｜>${args}`),
  DSML: within(
    "<｜DSML｜function_calls>\n",
    invoke("｜DSML｜", (value) => ` string="${typeof value === "string"}"`),
    "</｜DSML｜function_calls>",
  ),
  Kimi: within(
    "<|tool_calls_section_begin|>",
    each(
      (name, args, index) =>
        `<|tool_call_begin|>functions.${name}:${index}<|tool_call_argument_begin|>${json(args)}<|tool_call_end|>`,
    ),
    "<|tool_calls_section_end|>",
  ),
  MiniMax: within(
    "<minimax:tool_call>\n",
    invoke("", () => ""),
    "</minimax:tool_call>",
  ),
  "MiniMax M3": within(
    `${M3}<tool_call>\n`,
    each((name, args) => `${M3}<invoke name="${name}">${minimaxM3(args)}${M3}</invoke>\n`),
    `${M3}</tool_call>`,
  ),
  "Muse Glimmer": each(
    (name, args, index) =>
      `${index ? " " : ""}to=${name}<|message|><atem:function_calls>\n${invoke("atem:", () => "")([[name, args]])}</atem:function_calls>`,
    "<|eom|><|start|>assistant",
  ),
  "Step 3": within(
    "<｜tool_calls_begin｜>",
    each(
      (name, args) =>
        `<｜tool_call_begin｜>function<｜tool_sep｜>${invoke("steptml:", () => "")([[name, args]])}<｜tool_call_end｜>`,
    ),
    "<｜tool_calls_end｜>",
  ),
  "Kimi K3": within(
    "<|open|>tools<|sep|>",
    each((name, args, index) => kimiK3("call", ` tool="${name}" index="${index + 1}"`, fields(args, kimiArgument))),
    "<|close|>tools<|sep|>",
  ),
  LongCat: each(
    glm("\n", (tag) => `longcat_${tag}`),
    "\n",
  ),
  Apertus: (calls) => `<|tools_prefix|>${json(calls.map(([name, args]) => ({ [name]: args })))}<|tools_suffix|>`,
  "Hunyuan 3": within(
    "<tool_calls:opensource>\n",
    each(
      glm("\n", (tag) => `${tag}:opensource`, "<tool_sep:opensource>"),
      "\n",
    ),
    "\n</tool_calls:opensource>",
  ),
  MiniCPM: each((name, args) => `<function name="${name}">${fields(args, miniCpm)}</function>`, "\n"),
  "GLM-4's bare name and JSON": each((name, args) => `${name}\n${json(args)}`, "\n"),
  Functionary: each((name, args) => `>>>${name}\n${json(args)}`),
};
