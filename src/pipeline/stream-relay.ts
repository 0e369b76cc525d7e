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
  add(channel: "text" | "reasoning", piece: string, choice: Choice): void;
  flush(): Promise<void> | undefined;
  /** Some of this attempt's text has gone out. */
  sentText(): boolean;
  /** The text is being held because a tool call seems to have begun in it. */
  holdsCall(): boolean;
}

export class StreamRelay {
  readonly #listener: Listener;
  /** How much of the current attempt has gone out. */
  #sent = { text: 0, reasoning: 0 };
  /** An attempt that was given up had sent text. */
  #preamble = false;

  constructor(listener: Listener) {
    this.#listener = listener;
  }

  get sentText(): boolean {
    return this.#preamble || this.#sent.text > 0;
  }

  begin(model: string, gate: Gate, holdText: boolean): AttemptStream {
    this.#preamble = this.sentText;
    const sent = { text: 0, reasoning: 0 };
    const ready = { text: "", reasoning: "" };
    const from: Source = { model, choice: 0 };
    const mute = holdText || this.#preamble;
    this.#sent = sent;
    return {
      add(channel, piece, choice) {
        from.reasoningField = choice.reasoningField;
        if (channel === "reasoning" || !mute) ready[channel] += gate[channel](piece);
      },
      flush: () => {
        for (const channel of ["reasoning", "text"] as const) {
          // Blank text does not go out alone: a reply that has sent nothing stays free to be retried.
          if (!ready[channel] || (channel === "text" && !sent.text && !ready.text.trim())) continue;
          this.#listener[channel](ready[channel], from);
          sent[channel] += ready[channel].length;
          ready[channel] = "";
        }
        return this.#listener.flush();
      },
      sentText: () => sent.text > 0,
      holdsCall: () => gate.holdsCall(),
    };
  }

  /** Sends the rest of the accepted reply. */
  finish({ model, choices }: Reply): void {
    choices.forEach(({ text, reasoning, reasoningField, toolCalls }, choice) => {
      const from = { model, choice, reasoningField };
      const sent = choice === 0 ? this.#sent : { text: 0, reasoning: 0 };
      const thought = reasoning.slice(sent.reasoning);
      const afterPreamble = toolCalls.length > 0 || !text ? "" : `\n\n${text}`;
      const words = this.#preamble ? afterPreamble : text.slice(sent.text);
      if (thought) this.#listener.reasoning(thought, from);
      if (words) this.#listener.text(words, from);
    });
  }

  /** The reply to come is not the last attempt's. */
  discardAttempt(): void {
    this.#sent = { text: 0, reasoning: 0 };
  }
}
