// Decides what a streaming client hears of each attempt, so that several attempts add up to one good reply.
import type { Gate } from "../guards/types.ts";
import type { Source } from "../protocols/types.ts";
import type { Choice, Reply } from "../shared/chat.ts";

export interface Listener {
  text(piece: string, from: Source): void;
  reasoning(piece: string, from: Source): void;
  /** Sends what it has been given. A promise means that the client is behind. */
  flush(): Promise<void> | undefined;
}

/** One attempt's share of the stream. Nothing counts as said until it is flushed. */
export interface Take {
  add(channel: "text" | "reasoning", piece: string, choice: Choice): void;
  flush(): Promise<void> | undefined;
  /** Some of this attempt's text has gone out. */
  spoke(): boolean;
  /** The text is being held because a tool call seems to have begun in it. */
  holdsCall(): boolean;
}

export class Narrator {
  readonly #listener: Listener;
  /** How much of the current attempt has gone out. */
  #said = { text: 0, reasoning: 0 };
  /** An attempt that was given up had said something. */
  #preamble = false;

  constructor(listener: Listener) {
    this.#listener = listener;
  }

  get spoke(): boolean {
    return this.#preamble || this.#said.text > 0;
  }

  begin(model: string, gate: Gate, holdText: boolean): Take {
    this.#preamble = this.spoke;
    const said = { text: 0, reasoning: 0 };
    const ready = { text: "", reasoning: "" };
    const from: Source = { model, choice: 0 };
    const mute = holdText || this.#preamble;
    this.#said = said;
    return {
      add(channel, piece, choice) {
        from.reasoningField = choice.reasoningField;
        if (channel === "reasoning" || !mute) ready[channel] += gate[channel](piece);
      },
      flush: () => {
        for (const channel of ["reasoning", "text"] as const) {
          // Blank text does not go out alone: a reply that has said nothing stays free to be retried.
          if (!ready[channel] || (channel === "text" && !said.text && !ready.text.trim())) continue;
          this.#listener[channel](ready[channel], from);
          said[channel] += ready[channel].length;
          ready[channel] = "";
        }
        return this.#listener.flush();
      },
      spoke: () => said.text > 0,
      holdsCall: () => gate.holdsCall(),
    };
  }

  /** Says what is left of the reply that won. */
  finish({ model, choices }: Reply): void {
    choices.forEach(({ text, reasoning, reasoningField, toolCalls }, choice) => {
      const from = { model, choice, reasoningField };
      const said = choice === 0 ? this.#said : { text: 0, reasoning: 0 };
      const thought = reasoning.slice(said.reasoning);
      const afterPreamble = toolCalls.length > 0 || !text ? "" : `\n\n${text}`;
      const words = this.#preamble ? afterPreamble : text.slice(said.text);
      if (thought) this.#listener.reasoning(thought, from);
      if (words) this.#listener.text(words, from);
    });
  }

  /** The reply to come is not the last attempt's. */
  discardAttempt(): void {
    this.#said = { text: 0, reasoning: 0 };
  }
}
