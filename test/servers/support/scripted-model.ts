// A one-layer transformer whose weights are set, not trained, so that it says scripted replies on a real server.
// Each cue and each piece of a reply is one token, with a dimension of its own. The one attention head finds the cue in
// the prompt, which picks a reply's first piece. From there, each piece picks the next.
import { gguf, type Metadata, type Tensor } from "./gguf.ts";

export interface ScriptedReply {
  /** Text anywhere in the prompt. Of several cues, the one listed last wins. The first reply needs none. */
  cue?: string;
  /** No piece may be used twice in a model. */
  pieces: string[];
  /** After the last piece it starts again. */
  endless?: boolean;
}

export interface ModelOptions {
  replies: ScriptedReply[];
  /** Ollama runs `qwen3` on its own engine, and `llama` on llama.cpp's. */
  architecture?: "qwen3" | "llama";
  trainedLength?: number;
  /** In Jinja, for llama.cpp. */
  template?: string;
  embedding?: boolean;
}

const WIDTH = 128;
const HEAD = 32;
/** Every token has the first dimension. A token that is neither a cue nor a piece has the second. */
const [ALWAYS, PLAIN] = [0, 1];
/** What a token adds to the score of the next. */
const PULL = { anyReply: 10, firstReply: 3, cue: 8, nextPiece: 40 };
const KINDS = { normal: 1, control: 3, added: 4 };
const END = "<|im_end|>";

/** Byte-level vocabularies write each unprintable byte as a letter from U+0100 on. */
const BYTES = (() => {
  let moved = 0x100;
  const printable = (byte: number) => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  return Array.from({ length: 256 }, (_, byte) => String.fromCodePoint(printable(byte) ? byte : moved++));
})();
const spelled = (text: string) => [...Buffer.from(text)].map((byte) => BYTES[byte]).join("");
/** " the" is one token, and all other text is one for each byte. */
const MERGES = ["Ġ t", "Ġt h", "Ġth e"];

export function scriptedModel(options: ModelOptions): Buffer {
  const { replies, architecture = "qwen3", trainedLength = 8192, template, embedding } = options;
  const plain = [...BYTES, ...MERGES.map((merge) => merge.replace(" ", ""))];
  const controls = ["<|endoftext|>", "<|im_start|>", END];
  const cues = replies.flatMap(({ cue }) => cue ?? []);
  const scripted = [...cues, ...replies.flatMap(({ pieces }) => pieces.map(spelled))];
  const tokens = [...plain, ...controls, ...scripted];
  if (new Set(tokens).size < tokens.length || scripted.length > WIDTH - 2)
    throw new Error(`A model takes ${WIDTH - 2} cues and pieces, each different and longer than one byte.`);
  const dimensionOf = (token: string) => scripted.indexOf(token) + 2;

  const embeddings = matrix(tokens.length, WIDTH);
  for (const [id, token] of tokens.entries()) embeddings.set(id, ALWAYS, 1).set(id, dimensionOf(token), 1);

  // The head's last dimension is one that rotary positions hardly turn, so distance does not matter.
  const query = matrix(HEAD, WIDTH).set(HEAD - 1, ALWAYS, 100);
  const key = matrix(HEAD, WIDTH).set(HEAD - 2, ALWAYS, 2);
  const [value, found] = [matrix(HEAD, WIDTH), matrix(WIDTH, HEAD)];
  for (const [rank, cue] of cues.entries()) {
    key.set(HEAD - 1, dimensionOf(cue), (rank + 1) / HEAD);
    value.set(rank, dimensionOf(cue), Math.sqrt(2 / WIDTH));
    found.set(dimensionOf(cue), rank, 1);
  }

  const output = matrix(tokens.length, WIDTH);
  for (const [index, { cue, pieces, endless }] of replies.entries()) {
    const chain = pieces.map(spelled);
    const first = tokens.indexOf(chain[0]);
    output.set(first, PLAIN, PULL.anyReply + (index === 0 ? PULL.firstReply : 0));
    if (cue) output.set(first, dimensionOf(cue), PULL.cue);
    for (const [at, piece] of chain.entries())
      output.set(tokens.indexOf(chain[at + 1] ?? (endless ? chain[0] : END)), dimensionOf(piece), PULL.nextPiece);
  }

  const kindOf = (token: string) =>
    controls.includes(token) ? KINDS.control : cues.includes(token) ? KINDS.added : KINDS.normal;
  const shape: Metadata = {
    context_length: ["u32", trainedLength],
    embedding_length: ["u32", WIDTH],
    block_count: ["u32", 1],
    feed_forward_length: ["u32", HEAD],
    "attention.head_count": ["u32", 1],
    "attention.head_count_kv": ["u32", 1],
    "attention.key_length": ["u32", HEAD],
    "attention.value_length": ["u32", HEAD],
    "attention.layer_norm_rms_epsilon": ["f32", 1e-6],
    "rope.dimension_count": ["u32", HEAD],
    "rope.freq_base": ["f32", 1e15],
    ...(embedding && { pooling_type: ["u32", 1] }),
  };
  const metadata: Metadata = {
    "general.architecture": ["string", architecture],
    "general.file_type": ["u32", 0],
    ...Object.fromEntries(Object.entries(shape).map(([name, entry]) => [`${architecture}.${name}`, entry])),
    "tokenizer.ggml.model": ["string", "gpt2"],
    "tokenizer.ggml.pre": ["string", "qwen2"],
    "tokenizer.ggml.tokens": ["string", tokens],
    "tokenizer.ggml.token_type": ["i32", tokens.map(kindOf)],
    "tokenizer.ggml.merges": ["string", MERGES],
    "tokenizer.ggml.bos_token_id": ["u32", plain.length],
    "tokenizer.ggml.eos_token_id": ["u32", tokens.indexOf(END)],
    "tokenizer.ggml.add_bos_token": ["bool", false],
    ...(template && { "tokenizer.chat_template": ["string", template] }),
  };
  return gguf(metadata, {
    "token_embd.weight": embeddings,
    "blk.0.attn_norm.weight": filled(WIDTH, 1),
    "blk.0.attn_q.weight": query,
    "blk.0.attn_k.weight": key,
    "blk.0.attn_v.weight": value,
    "blk.0.attn_output.weight": found,
    ...(architecture === "qwen3" && {
      "blk.0.attn_q_norm.weight": filled(HEAD, 400),
      "blk.0.attn_k_norm.weight": filled(HEAD, 1),
    }),
    "blk.0.ffn_norm.weight": filled(WIDTH, 1),
    "blk.0.ffn_gate.weight": matrix(HEAD, WIDTH),
    "blk.0.ffn_up.weight": matrix(HEAD, WIDTH),
    "blk.0.ffn_down.weight": matrix(WIDTH, HEAD),
    "output_norm.weight": filled(WIDTH, 1),
    "output.weight": output,
  });
}

const filled = (length: number, value: number): Tensor => ({
  shape: [length],
  values: new Float32Array(length).fill(value),
});

function matrix(rows: number, columns: number) {
  return {
    shape: [columns, rows],
    values: new Float32Array(rows * columns),
    set(row: number, column: number, value: number) {
      this.values[row * columns + column] = value;
      return this;
    },
  };
}
