// A coding agent: its history grows with each turn, and it compacts and retries in the way that the real ones do.

import type { Message } from "../../src/shared/chat.ts";
import { SECOND } from "../../src/shared/time.ts";
import { countTokens } from "../../test/stand-ins/index.ts";
import type { Contender } from "../drive.ts";
import { type Answer, ask } from "../support/client.ts";
import type { Dice } from "../support/dice.ts";
import { areMeant } from "../support/recorded-faults.ts";
import { marker } from "../support/script.ts";
import type { Clock } from "../time/clock.ts";
import type { Turn, Turns } from "./turns.ts";
import { callFor, type Meant, proseFor, resultFor, TOOLS, textOf } from "./work.ts";

/** The real agents' names, and the tokens of their first request. */
const KINDS = [
  { userAgent: "opencode/1.19.0", firstTokens: 6700 },
  { userAgent: "pi/1.10.0", firstTokens: 1150 },
  { userAgent: "QwenCode/0.24.0", firstTokens: 16_900 },
] as const;

const TASK_TURNS = [25, 60] as const;
const TOOL_SECONDS = 2;
const RETRY_SECONDS = [2, 4, 8];
/** An agent that is not told the context length assumes 128k, and compacts before that. */
const COMPACT_AT_TOKENS = 110_000;
/** A request for a summary holds this much of each message. */
const SUMMARY_CHARACTERS = 2000;
const OVERFLOW = /context_length_exceeded|exceeds the available context|maximum context length|prompt is too long/;
const SCREENSHOT = { type: "image_url", image_url: { url: `data:image/png;base64,${"iVBORw0K".repeat(10_000)}` } };

export interface Desk {
  gateway: Contender;
  turns: Turns;
  dice: Dice;
  clock: Clock;
  asleep(): boolean;
}

export class CodingAgent {
  readonly #desk: Desk;
  readonly #name: string;
  readonly #kind: (typeof KINDS)[number];
  readonly #system: Message;
  #history: Message[] = [];
  /** As last reported. */
  #tokens = 0;
  #step = 0;
  #task = 0;
  #stepsLeft = 0;

  constructor(desk: Desk, index: number) {
    this.#desk = desk;
    this.#name = `a${index}`;
    this.#kind = KINDS[index % KINDS.length] ?? KINDS[0];
    const tokens = Math.max(300, this.#kind.firstTokens - countTokens(JSON.stringify(TOOLS)));
    this.#system = { role: "system", content: textOf("prose", tokens, desk.dice.roll(this.#kind.userAgent)) };
    // The day finds each agent some way into a task.
    this.#startTask();
    for (let done = desk.dice.between(`start ${this.#name}`, 0, 20); done > 0; done--)
      this.#advance(callFor(desk.dice, this.#id), false);
  }

  get #id(): string {
    return `${this.#name}-${this.#step}`;
  }

  async takeTurn(): Promise<void> {
    const { dice } = this.#desk;
    const meant = this.#stepsLeft > 1 ? callFor(dice, this.#id) : proseFor(dice, this.#id, 200);
    const send = () => this.#send(this.#id, meant, [this.#system, ...this.#history], false);
    if (this.#tokens > COMPACT_AT_TOKENS) await this.#compact();
    let turn = await send();
    if (turn.ending === "overflow") {
      await this.#compact();
      turn = await send();
    }
    if (turn.ending === "overflow") turn.ending = "failed";
    // Whatever arrived, the work goes on as it was meant, so that every gateway is given the same work.
    if (meant.calls.length > 0) this.#advance(meant, true);
    else this.#startTask();
    await this.#desk.clock.sleep(TOOL_SECONDS * SECOND);
  }

  #startTask(): void {
    const { roll, between } = this.#desk.dice;
    this.#step++;
    this.#task++;
    this.#stepsLeft = between(`task ${this.#id}`, ...TASK_TURNS);
    this.#history = [{ role: "user", content: textOf("prose", 100, roll(`ask ${this.#id}`)) + marker(this.#id) }];
  }

  #advance({ content, calls }: Meant, mayShowImage: boolean): void {
    const id = `call_${this.#id}`;
    const made = calls.map((call) => ({ name: call.name, arguments: JSON.stringify(call.arguments) }));
    const { text, image } = resultFor(this.#desk.dice, this.#id);
    this.#step++;
    this.#stepsLeft--;
    this.#history.push(
      { role: "assistant", content, tool_calls: made.map((call) => ({ id, type: "function", function: call })) },
      { role: "tool", tool_call_id: id, content: text + marker(this.#id) },
    );
    if (image && mayShowImage)
      this.#history.push({
        role: "user",
        content: [SCREENSHOT, { type: "text", text: `The page.${marker(this.#id)}` }],
      });
  }

  /** Asks for a summary, with no tools or images, and keeps that and the last exchange. */
  async #compact(): Promise<void> {
    const id = `${this.#id}-summary`;
    const meant = proseFor(this.#desk.dice, id, 700);
    const past = this.#history.map((message) => `[${message.role}] ${textIn(message).slice(0, SUMMARY_CHARACTERS)}`);
    const request = (lines: string[]) => [
      { role: "system", content: "Summarize this session, so that the work can go on." },
      { role: "user", content: lines.join("\n") + marker(id) },
    ];
    let turn = await this.#send(id, meant, request(past), true);
    if (turn.ending === "overflow") turn = await this.#send(id, meant, request(past.slice(past.length >> 1)), true);
    if (turn.ending === "overflow") turn.ending = "failed";
    const last = Math.max(
      0,
      this.#history.findLastIndex(({ role }) => role === "assistant"),
    );
    this.#history = [{ role: "user", content: meant.content }, ...this.#history.slice(last)];
  }

  async #send(id: string, meant: Meant, messages: Message[], summary: boolean): Promise<Turn> {
    const { gateway, turns, clock, asleep } = this.#desk;
    const turn: Turn = turns.get(id) ?? { id, meant, summary, replies: [], bills: [], asleep: asleep(), errors: [] };
    turns.set(id, turn);
    turn.ending = undefined;
    const session = { "user-agent": this.#kind.userAgent, "x-session-id": `${this.#name}-task-${this.#task}` };
    const options = { stream: true, stream_options: { include_usage: true }, max_tokens: 16_384 };
    const body = { model: "auto", messages, ...options, ...(!summary && { tools: TOOLS }) };
    for (let retry = 0; !turn.ending; retry++) {
      turn.asleep ||= asleep();
      const result = await ask(gateway.origin, { ...gateway.headers, ...session }, body, clock).result;
      const backoff = RETRY_SECONDS[retry];
      if (result.ending === "answer") {
        turn.info = result.info;
        this.#tokens = meant.calls.length === 0 ? 0 : result.tokens;
        turn.ending = isMeant(result, turn) ? "answered" : "broken";
        break;
      }
      turn.errors.push(result.text ?? result.ending);
      if (OVERFLOW.test(result.text ?? "")) turn.ending = "overflow";
      else if (backoff === undefined) turn.ending = "failed";
      else await clock.sleep(backoff * SECOND);
    }
    return turn;
  }
}

const textIn = ({ content, tool_calls }: Message) =>
  (typeof content === "string" ? content : "") + (tool_calls ? JSON.stringify(tool_calls) : "");

function isMeant({ content, calls, finishes }: Answer, { meant, replies }: Turn): boolean {
  if (finishes > 1) return false;
  if (meant.calls.length === 0) return calls.length === 0 && content === meant.content;
  return areMeant(calls, [meant.calls, replies.at(-1)?.repaired]);
}
