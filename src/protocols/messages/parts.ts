import type { ContentPart } from "../../shared/chat.ts";
import { own } from "../../shared/json.ts";
import { type Drop, textParts, throwInvalid } from "../translation/request.ts";
import type { Content, ContentBlock } from "./envelope.ts";

type Translate = (block: ContentBlock, drop: Drop) => ContentPart[];

const PARTS: Record<string, Translate> = {
  text: ({ text }) => textParts(text),
  image: ({ source }) => [{ type: "image_url", image_url: { url: urlOf(source) } }],
  document: documentParts,
  search_result: ({ title, content }, drop) => [...textParts(title), ...partsOf(content, drop)],
  compaction: ({ content }, drop) => partsOf(content, drop),
  tool_reference: ({ tool_name }) => textParts(`The tool ${tool_name} can now be called.`),
  // These two change the list of tools instead.
  tool_addition: () => [],
  tool_removal: () => [],
};

export function partsOf(content: Content | undefined, drop: Drop): ContentPart[] {
  if (!Array.isArray(content)) return textParts(content);
  return content.flatMap((block) => blockParts(block, drop));
}

export function blockParts(block: ContentBlock, drop: Drop): ContentPart[] {
  const translate = own(PARTS, block.type);
  if (!translate) drop("content", block.type);
  return marked(translate?.(block, drop) ?? [], block);
}

/** Moves a block's cache mark to the last of the parts made from it. */
export function marked(parts: ContentPart[], { cache_control }: ContentBlock): ContentPart[] {
  const last = parts.at(-1);
  if (cache_control && last) last.cache_control = cache_control;
  return parts;
}

function documentParts({ source, title }: ContentBlock, drop: Drop): ContentPart[] {
  if (source.type === "text") return [...textParts(title), ...textParts(source.data)];
  if (source.type === "content") return [...textParts(title), ...partsOf(source.content, drop)];
  return [{ type: "file", file: { filename: title || "document.pdf", file_data: urlOf(source) } }];
}

function urlOf(source: ContentBlock["source"]): string {
  if (source.type === "base64") return `data:${source.media_type};base64,${source.data}`;
  if (source.type === "url") return source.url;
  return throwInvalid(
    "messages",
    "The gateway stores no files. Send each image or document as `base64` or as a `url`.",
  );
}
