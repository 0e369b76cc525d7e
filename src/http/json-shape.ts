// What must be known of a JSON text before it is parsed. It does not validate, and leaves that to the parser.

/** An integer this long may not survive as a JavaScript number. */
const BIG_INTEGER_DIGITS = 16;

export function shapeOf(json: string): { depth: number; hasBigInteger: boolean } {
  let [level, depth, digits, hasBigInteger] = [0, 0, 0, false];
  for (let at = 0; at < json.length; at++) {
    const character = json[at] as string;
    digits = character >= "0" && character <= "9" ? digits + 1 : 0;
    if (character === '"') at = closingQuote(json, at);
    else if (character === "[" || character === "{") depth = Math.max(depth, ++level);
    else if (character === "]" || character === "}") level--;
    else if (digits === BIG_INTEGER_DIGITS && json[at - digits] !== ".") hasBigInteger = true;
  }
  return { depth, hasBigInteger };
}

/** A string is searched far faster than bytes are, and most of a request is inside strings. */
function closingQuote(json: string, opening: number): number {
  for (let at = json.indexOf('"', opening + 1); at >= 0; at = json.indexOf('"', at + 1)) {
    let before = at - 1;
    while (json[before] === "\\") before--;
    if ((at - before) % 2 === 1) return at;
  }
  return json.length;
}
