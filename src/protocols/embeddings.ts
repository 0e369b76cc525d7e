import type { EmbeddingsRequest } from "../pipeline/embed.ts";
import { envelope } from "../shared/envelope.ts";

export const checkEmbeddingsRequest = envelope<EmbeddingsRequest>({
  type: "object",
  required: ["input"],
  properties: {
    model: { type: "string" },
    input: { type: ["string", "array"], minItems: 1, items: { type: ["string", "integer", "array"] } },
  },
});
