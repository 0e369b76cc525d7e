// Tokens for an image, a PDF or another attachment. Money is reserved by these, so they lean high.
import { fromBase64 } from "./base64.ts";
import type { ContentPart } from "./chat.ts";
import { isObject } from "./json.ts";

/** Claude and Qwen take about one token for this many pixels. Vendors scale a larger image down. */
const IMAGE = { pixelsPerToken: 750, least: 500, most: 6000, byUrl: 1600, bytesPerToken: 100 };
/** A page is read both as text and as a picture. A small file has few bytes to a page, and a large one has many. */
const PDF = { tokensPerPage: 3000, pagesByUrl: 10, bytesPerPage: { small: 1500, large: 12_500 }, smallPages: 60 };
const OTHER = { least: 1000, charactersPerToken: 250 };
const BYTES_PER_TEXT_TOKEN = 2.5;
/** A JPEG's size follows its metadata. */
const HEAD_CHARACTERS = { jpeg: 128 * 1024, other: 64 };

export function estimateAttachment(part: ContentPart): number {
  const holder = part.image_url ?? part.file ?? part.input_audio ?? part.video_url;
  const source = isObject(holder) ? (holder.url ?? holder.file_data ?? holder.data) : holder;
  const text = typeof source === "string" ? source : "";
  const base64 = /^https?:/i.test(text) ? "" : text.slice(text.slice(0, 256).indexOf(",") + 1);
  if (part.type === "image_url") return base64 ? imageTokens(base64) : IMAGE.byUrl;
  if (part.type !== "file") return Math.max(OTHER.least, base64.length / OTHER.charactersPerToken);
  if (/^data:(text\/|application\/(json|xml))/.test(text)) return bytesIn(base64) / BYTES_PER_TEXT_TOKEN;
  return (base64 ? pagesIn(base64) : PDF.pagesByUrl) * PDF.tokensPerPage;
}

const bytesIn = (base64: string) => base64.length * 0.75;

function imageTokens(base64: string): number {
  const pixels = pixelsIn(fromBase64(base64.slice(0, HEAD_CHARACTERS[base64.startsWith("/9j/") ? "jpeg" : "other"])));
  const tokens = pixels ? pixels / IMAGE.pixelsPerToken : bytesIn(base64) / IMAGE.bytesPerToken;
  return Math.min(IMAGE.most, Math.max(IMAGE.least, tokens));
}

/** Zero or NaN where the header does not tell. */
function pixelsIn(head: string): number {
  const byte = (at: number) => head.charCodeAt(at);
  const big = (at: number) => byte(at) * 256 + byte(at + 1);
  const little = (at: number) => byte(at) + byte(at + 1) * 256;
  if (head.startsWith("IHDR", 12)) return big(18) * big(22);
  if (head.startsWith("GIF8")) return little(6) * little(8);
  if (head.startsWith("WEBPVP8X", 8)) return (little(24) + 1) * (little(27) + 1);
  if (head.startsWith("WEBPVP8 ", 8)) return (little(26) & 0x3fff) * (little(28) & 0x3fff);
  if (head.startsWith("WEBPVP8L", 8)) {
    const bits = little(21) | (little(23) << 16);
    return ((bits & 0x3fff) + 1) * (((bits >> 14) & 0x3fff) + 1);
  }
  // A JPEG is a chain of segments, and those marked C0 to C3 start a frame.
  for (let at = 2; head.startsWith("\xff\xd8") && byte(at) === 0xff; at += 2 + big(at + 2))
    if ((byte(at + 1) & 0xfc) === 0xc0) return big(at + 5) * big(at + 7);
  return 0;
}

function pagesIn(base64: string): number {
  const file = fromBase64(base64);
  const count = (pattern: RegExp) => file.match(pattern)?.length ?? 0;
  const listed = count(/\/Type\s{0,8}\/Page\b/g);
  if (listed && !file.includes("/ObjStm")) return listed;
  // The list of pages is compressed. Each page's content is still a stream of its own.
  const bytes = bytesIn(base64);
  const bySize = Math.max(Math.min(bytes / PDF.bytesPerPage.small, PDF.smallPages), bytes / PDF.bytesPerPage.large);
  return Math.max(listed, count(/endstream/g) || Math.ceil(bySize));
}
