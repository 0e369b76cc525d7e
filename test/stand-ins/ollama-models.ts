// How Ollama describes a model in /api/tags, /api/ps and /api/show.
import { createHash } from "node:crypto";
import { memoryFor, type Runner } from "./machine.ts";
import type { ModelSpec } from "./types.ts";

const LAYERS = 48;
const HEAD_LENGTH = 128;

const capabilities = (model: ModelSpec) =>
  model.embedding
    ? ["embedding"]
    : ["completion", ...(["tools", "vision", "thinking"] as const).filter((it) => model[it])];

const details = ({ sizeGb, trainedContext }: ModelSpec) => ({
  format: "gguf",
  family: "qwen3",
  families: ["qwen3"],
  parameter_size: `${(sizeGb * 1.6).toFixed(1)}B`,
  quantization_level: "Q4_K_M",
  context_length: trainedContext,
});

const summary = (model: ModelSpec) => ({
  name: model.id,
  model: model.id,
  digest: createHash("sha256").update(model.id).digest("hex"),
  details: details(model),
});

export const listed = (model: ModelSpec) => ({
  ...summary(model),
  modified_at: "2026-01-01T00:00:00Z",
  size: Math.round(model.sizeGb * 1e9),
  capabilities: capabilities(model),
});

export function running(runner: Runner) {
  const size = Math.round(memoryFor(runner) * 1e9);
  return { ...summary(runner.model), size, size_vram: size, context_length: runner.context };
}

export const shownModel = (model: ModelSpec) => ({
  parameters: "temperature                    0.7",
  details: details(model),
  capabilities: capabilities(model),
  model_info: {
    "general.architecture": "qwen3",
    "qwen3.context_length": model.trainedContext,
    "qwen3.block_count": LAYERS,
    "qwen3.embedding_length": 32 * HEAD_LENGTH,
    "qwen3.attention.head_count": 32,
    // A token takes a key and a value, of two bytes a number, for each of these heads in each layer.
    "qwen3.attention.head_count_kv": Math.max(1, Math.round((model.contextGb * 1e6) / (LAYERS * HEAD_LENGTH * 4))),
    "qwen3.attention.key_length": HEAD_LENGTH,
    "qwen3.attention.value_length": HEAD_LENGTH,
  },
});
