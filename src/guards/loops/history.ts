import { type Message, type ToolCall, textOf } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { type FunctionCall, fingerprintCall, mayCreate, surelyCreates } from "./calls.ts";
import { fingerprintContent, ownText, readUserInput, withAttachments } from "./content.ts";
import { fingerprintError, isFailure, isMissingPath } from "./failure.ts";
import { withoutNewIds } from "./ids.ts";
import { saysRunning } from "./polling.ts";
import { fingerprintText } from "./text.ts";
import { wakesUp } from "./wake-up.ts";
import type { AnsweredCall, CallFingerprint, WindowTurn } from "./window.ts";

/** More parallel calls than this are kept as one, so that the window stays small. */
const MOST_CALLS = 16;
const SAMPLED = 256;

/** The messages of one turn. */
interface TurnMessages {
  size: number;
  text: string;
  calls: ToolCall[];
  results: Message[];
  said: Message[];
  /** A scheduler may speak as the system. */
  notices: Message[];
  afterCalls: boolean;
}

/** The last `limit` turns of a history, oldest first. Those that are `known` already are not read again. */
export function readTurns(messages: Message[], limit: number, known: WindowTurn[]): WindowTurn[] {
  const exchanges = lastExchanges(messages, limit);
  const ids = exchanges.map(identify);
  return exchanges.map((exchange, index) => {
    const id = ids[index] ?? "";
    // An id only samples a long text, so the newest turn, and turns that share an id, are always read again.
    const settled = index < ids.length - 1 && ids.indexOf(id) === ids.lastIndexOf(id);
    const [match, twin] = settled ? known.filter((turn) => turn.id === id) : [];
    return match?.size === exchange.size && !twin ? match : readTurn(id, exchange);
  });
}

function lastExchanges(messages: Message[], limit: number): TurnMessages[] {
  const exchanges: TurnMessages[] = [];
  for (let start = messages.length - 1, end = messages.length; start >= 0 && exchanges.length < limit; start--) {
    if (messages[start]?.role !== "assistant") continue;
    // Some clients give each parallel call a message of its own.
    if (messages[start - 1]?.tool_calls?.length) continue;
    const turn = messages.slice(start, end);
    exchanges.push({
      size: turn.length,
      text: textOf(turn[0]?.content),
      calls: turn.flatMap((message) => message.tool_calls ?? []),
      results: turn.filter(({ role }) => role === "tool" || role === "function"),
      said: turn.filter(({ role }) => role === "user"),
      notices: turn.filter(({ role }) => role === "system" || role === "developer"),
      afterCalls: messages[start - 1]?.role === "tool",
    });
    end = start;
  }
  return exchanges.reverse();
}

/** Call ids alone will not do: clients reuse them or leave them out, and text has none. */
function identify({ text, calls, results, said }: TurnMessages): string {
  const asked = calls.length ? calls.map((call) => call.id + sample(functionCallOf(call).arguments)) : [sample(text)];
  const answers = (calls.length ? results : said.slice(0, 1)).map(({ content }) => sample(textOf(content)));
  return fingerprint([...asked, ...calls.map((call) => functionCallOf(call).name), ...answers].join("\n"));
}

export function sample(text: string): string {
  return text.length <= 2 * SAMPLED ? text : text.slice(0, SAMPLED) + text.length + text.slice(-SAMPLED);
}

function readTurn(id: string, exchange: TurnMessages): WindowTurn {
  const { size, calls, said, notices, afterCalls } = exchange;
  const turn: WindowTurn = { id, size, calls: answerCalls(exchange), ...readUserInput(said) };
  if (calls.length) return turn;
  const text = fingerprintText(exchange.text);
  const next = [...(turn.heard ? said : []), ...notices].map(ownText).join("\n");
  return { ...turn, ...(text && { text }), ...(wakesUp(exchange.text, next, afterCalls) && { woken: true }) };
}

function answerCalls({ calls, results }: TurnMessages): AnsweredCall[] {
  if (calls.length > MOST_CALLS) {
    const result = fingerprint(results.map((message) => fingerprintContent(ownText(message), [message])).join());
    return [{ ...fingerprintCall(asOne(calls)), result }];
  }
  const byId = new Map(results.map((message) => [message.tool_call_id, message]));
  return calls.map((call, index) => {
    const answer = (byId.size === results.length && byId.get(call.id)) || results[index];
    const invocation = functionCallOf(call);
    return { ...fingerprintCall(invocation), ...(answer ? readResult(invocation, answer) : { result: "" }) };
  });
}

function readResult(call: FunctionCall, answer: Message): Omit<AnsweredCall, keyof CallFingerprint> {
  const text = ownText(answer);
  const result = fingerprintContent(text, [answer]);
  const running = saysRunning(text, call);
  // A wait that timed out has not failed, if the process goes on.
  if (isFailure(text, answer.is_error) && !(running && /time[d ]*out/i.test(text))) {
    return isMissingPath(text, call.arguments) ? { result } : { result, error: fingerprintError(text, call.arguments) };
  }
  const receipt = mayCreate(call, running) && withoutNewIds(text, surelyCreates(call));
  const effect = receipt && withAttachments(fingerprint(receipt.trim()), [answer]);
  return { result, ...(running && { running }), ...(effect && { effect }) };
}

/** A reply's calls, as the window would hold them. */
export function invocationsOf(calls: ToolCall[]): FunctionCall[] {
  return calls.length > MOST_CALLS ? [asOne(calls)] : calls.map(functionCallOf);
}

function asOne(calls: ToolCall[]): FunctionCall {
  const prints = calls.map((call) => fingerprintCall(functionCallOf(call)).call);
  return { name: functionCallOf(calls[0]).name, arguments: `(${calls.length} calls) ${prints.sort().join()}` };
}

/** A history is the client's own: its calls may be of another type than `function`, or hold parsed arguments. */
function functionCallOf(call: ToolCall | undefined): FunctionCall {
  const given: unknown = call?.function?.arguments ?? call?.custom ?? "";
  return {
    name: String(call?.function?.name ?? call?.type),
    arguments: typeof given === "string" ? given : JSON.stringify(given),
  };
}
