// Decides what a streaming client is sent of each attempt, so that several attempts add up to one good reply.
import type { Gate } from "../guards/types.ts";
import type { Source } from "../protocols/types.ts";
import type { Choice, Reply } from "../shared/chat.ts";

export interface Listener {
  text(piece: string, from: Source): void;
  reasoning(piece: string, from: Source): void;
  /** Sends what it has been given. A promise means that the client is behind. */
  flush(): Promise<void> | undefined;
}

/** One attempt's share of the stream. Nothing counts as sent until it is flushed. */
export interface AttemptStream {
  /** Its text may go out before the verdict. */
  live: boolean;
  add(channel: "text" | "reasoning", piece: string, choice: Choice): void;
  flush(): Promise<void> | undefined;
  /** Some of this attempt's text has gone out. */
  sentText(): boolean;
  /** The text is being held because a tool call seems to have begun in it. */
  holdsCall(): boolean;
}

export class StreamRelay {
  readonly #listener: Listener;
  /** What has gone out of the current attempt: its text, and the length of its reasoning. */
  #sent = { text: "", reasoning: 0 };
  /** The text that an attempt which was given up had sent. */
  #preamble = "";

  constructor(listener: Listener) {
    this.#listener = listener;
  }

  get sentText(): boolean {
    return Boolean(this.#preamble || this.#sent.text);
  }

  begin(model: string, gate: Gate, holdText: boolean): AttemptStream {
    this.#preamble ||= this.#sent.text;
    const sent = { text: "", reasoning: 0 };
    const ready = { text: "", reasoning: "" };
    const from: Source = { model, choice: 0 };
    const mute = holdText || this.#preamble !== "";
    this.#sent = sent;
    return {
      live: !mute,
      add(channel, piece, choice) {
        from.reasoningField = choice.reasoningField;
        if (channel === "reasoning" || !mute) ready[channel] += gate[channel](piece);
      },
      flush: () => {
        for (const channel of ["reasoning", "text"] as const) {
          // Blank text does not go out alone: a reply that has sent nothing stays free to be retried.
          if (!ready[channel] || (channel === "text" && !sent.text && !ready.text.trim())) continue;
          this.#listener[channel](ready[channel], from);
          if (channel === "text") sent.text += ready.text;
          else sent.reasoning += ready.reasoning.length;
          ready[channel] = "";
        }
        return this.#listener.flush();
      },
      sentText: () => sent.text !== "",
      holdsCall: () => gate.holdsCall(),
    };
  }

  /** Sends the rest of the accepted reply. */
  finish({ model, choices }: Reply): void {
    choices.forEach(({ text, reasoning, reasoningField, toolCalls }, choice) => {
      const from = { model, choice, reasoningField };
      const sent = choice === 0 ? this.#sent : { text: "", reasoning: 0 };
      const thought = reasoning.slice(sent.reasoning);
      const words = this.#preamble
        ? afterPreamble(this.#preamble, text, toolCalls.length > 0)
        : text.slice(sent.text.length);
      if (thought) this.#listener.reasoning(thought, from);
      if (words) this.#listener.text(words, from);
    });
  }

  /** The reply to come is not the last attempt's. */
  discardAttempt(): void {
    this.#sent = { text: "", reasoning: 0 };
  }
}

/** The client has read the preamble, and should not read the same words twice. */
function afterPreamble(preamble: string, text: string, hasCalls: boolean): string {
  if (hasCalls || !text) return "";
  if (text.startsWith(preamble)) return text.slice(preamble.length);
  const [read, answer] = [preamble.trim(), text.trim()];
  return answer.startsWith(read) ? answer.slice(read.length) : `\n\n${text}`;
}
