import { envelope } from "../shared/envelope.ts";
import { isObject, type JsonObject } from "../shared/json.ts";

/** A function call takes only so many arguments. */
const BYTES_PER_CALL = 8192;

export interface EmbeddingsRequest extends JsonObject {
  model?: string;
  input: string | unknown[];
}

export const checkEmbeddingsRequest = envelope<EmbeddingsRequest>({
  type: "object",
  required: ["input"],
  properties: {
    model: { type: "string" },
    input: { type: ["string", "array"], minItems: 1, items: { type: ["string", "integer", "array"] } },
  },
});

/** The answer with its vectors in the encoding that was asked for. Some servers ignore `encoding_format`. */
export function encodeEmbeddings(answer: JsonObject, format: unknown): JsonObject {
  if (format !== "base64" || !Array.isArray(answer.data)) return answer;
  const data = answer.data.map((item: unknown) =>
    isObject(item) && Array.isArray(item.embedding) ? { ...item, embedding: toBase64(item.embedding) } : item,
  );
  return { ...answer, data };
}

/** Little-endian 32-bit floats, as the OpenAI SDKs decode them. */
function toBase64(vector: number[]): string {
  const bytes = new Uint8Array(Float32Array.from(vector).buffer);
  let binary = "";
  for (let at = 0; at < bytes.length; at += BYTES_PER_CALL)
    binary += String.fromCharCode(...bytes.subarray(at, at + BYTES_PER_CALL));
  return btoa(binary);
}
