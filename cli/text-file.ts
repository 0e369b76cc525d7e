import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { CliError, errorCode } from "./cli-error.ts";

type Encoding = "utf8" | "utf16le" | "utf16be" | "latin1";

export interface TextFile {
  /** Keeps its byte-order mark and line ends, so that `encode` gives back the bytes that were read. */
  text: string;
  /** `latin1` stands for any code page: which one cannot be told, so only its ASCII can be trusted. */
  encoding: Encoding;
}

export const LINE_END = /\r\n|\r|\n/;
export const NOT_UTF8 = "has a character that is not UTF-8. Save the file as UTF-8.";

/** Reads a file in whichever encoding an editor or PowerShell saved it. Undefined where there is no such file. */
export function readTextFile(path: string): TextFile | undefined {
  const bytes = readBytes(path);
  if (!bytes) return undefined;
  const encoding = encodingOf(bytes);
  const text = encoding === "utf16be" ? bytes.swap16().toString("utf16le") : bytes.toString(encoding);
  if (text.includes("\0")) throw new CliError(`${path} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  if (text.startsWith("{\\rtf")) {
    throw new CliError(`${path} is rich text. Save it as plain text (in TextEdit: Format, Make Plain Text).`);
  }
  return { text, encoding };
}

export function encode({ text, encoding }: TextFile): Buffer {
  return encoding === "utf16be" ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, encoding);
}

function readBytes(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    const code = errorCode(error);
    if (code === "ENOENT") return undefined;
    throw new CliError(code === "EISDIR" ? `${path} is a folder, not a file.` : `Cannot read ${path} (${code}).`);
  }
}

function encodingOf(bytes: Buffer): Encoding {
  if (bytes.length >= 2 && bytes.length % 2 === 0) {
    // Without a byte-order mark, the zero byte of an opening ASCII character gives UTF-16 away.
    if (bytes.readUInt16LE() === 0xfeff || bytes[1] === 0) return "utf16le";
    if (bytes.readUInt16BE() === 0xfeff || bytes[0] === 0) return "utf16be";
  }
  return isUtf8(bytes) ? "utf8" : "latin1";
}
