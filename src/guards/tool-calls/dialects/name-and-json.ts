// GLM-4: the name, and a JSON object on the next line. Functionary puts >>> before the name.
import { readLiteral } from "../arguments/literal.ts";
import { NAME, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

const HEAD = /(?:>>>)?([\w.-]{1,128}) ?\r?\n(?=\{)/y;
const OBJECT = sequence(oneOf("\n", "\r\n", " \n"), "{", SPACE, oneOf('"', "'", "}"));

export const nameAndJson: Dialect = {
  marked: sequence(">>>", NAME, OBJECT),
  bare: sequence(TOOL, OBJECT),
  read(cursor) {
    const name = cursor.take(HEAD)?.[1];
    return name ? [{ name, args: readLiteral(cursor) }] : undefined;
  },
};
