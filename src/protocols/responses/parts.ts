import type { ContentPart } from "../../shared/chat.ts";
import { own } from "../../shared/json.ts";
import { type Drop, textParts, throwInvalid } from "../translation/request.ts";
import type { Content, InputPart } from "./envelope.ts";

const text = (part: InputPart) => textParts(part.text);

const PARTS: Record<string, (part: InputPart) => ContentPart[]> = {
  input_text: text,
  output_text: text,
  text,
  refusal: ({ refusal }) => textParts(refusal),
  input_image({ image_url, detail }) {
    const url = image_url ?? noStoredFiles();
    return [{ type: "image_url", image_url: detail === "low" || detail === "high" ? { url, detail } : { url } }];
  },
  input_file: ({ filename, file_data, file_url }) => [
    { type: "file", file: { filename: filename ?? "file", file_data: file_data ?? file_url ?? noStoredFiles() } },
  ],
};

export function partsOf(content: Content | undefined, drop: Drop): ContentPart[] {
  if (!Array.isArray(content)) return textParts(content);
  return content.flatMap((part) => {
    const translate = own(PARTS, part.type);
    if (!translate) drop("content", part.type);
    return translate?.(part) ?? [];
  });
}

function noStoredFiles(): never {
  return throwInvalid(
    "input",
    "The gateway stores no files. Send `image_url`, `file_url` or `file_data`, not a `file_id`.",
  );
}
