// GLM-4: the name, and a JSON object on the next line. Functionary puts >>> before the name, and the small
// Hunyuan models put the object in a fence.
import { readLiteral } from "../arguments/literal.ts";
import { NAME, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

const HEAD = /(?:>>>)?([\w.-]{1,128}) ?\r?\n(?=\{)/y;
const FENCED_HEAD = /([\w.-]{1,128})\n```(?:json)?\s*(?=\{)/y;
const OBJECT = sequence(oneOf("\n", "\r\n", " \n"), "{", SPACE, oneOf('"', "'", "}"));

export const nameAndJson: Dialect = {
  marked: sequence(">>>", NAME, OBJECT),
  bare: sequence(TOOL, OBJECT),
  read(cursor, { wrapped }) {
    const name = (cursor.take(HEAD) ?? (wrapped ? cursor.take(FENCED_HEAD) : null))?.[1];
    return name ? [{ name, args: readLiteral(cursor) }] : undefined;
  },
};
