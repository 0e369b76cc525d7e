// A server that misses the end of a turn may also strip the template's tokens. Only the speakers' names are left then.
import { Fault } from "./fault.ts";
import { withoutCode } from "./text/call-shape.ts";

const INVENTED = new Fault(
  "the reply went on to write the user's turn",
  "Write only your own turn. If you ask the user something, stop there and call no tool.",
);

const speaker = (names: string) => new RegExp(String.raw`^[#* ]{0,4}(?:${names})(?:\**[:：]|$)`, "im");
const USER = speaker("user|human|用户");
const MODEL = speaker("assistant|model|助手");

/** Finds, in the text before a call, a turn of the user and then the start of another turn of the model. */
export function inventedTurn(text: string): Fault | undefined {
  if (!USER.test(text)) return undefined;
  const prose = withoutCode(text);
  const at = prose.search(USER);
  return at >= 0 && MODEL.test(prose.slice(at)) ? INVENTED : undefined;
}
