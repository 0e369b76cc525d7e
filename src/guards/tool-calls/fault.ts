/** What is wrong with a reply. `reason` quotes no value; `detail` is for the model alone. */
export class Fault {
  readonly reason: string;
  readonly detail: string;

  constructor(reason: string, detail = "") {
    this.reason = reason;
    this.detail = detail;
  }
}

/** What may be wrong with a reply. The model is asked about each topic once, and what it then sends is accepted. */
export class Doubt extends Fault {
  readonly topic: "call_in_text" | "announcement" | "arguments" | "repeated_call";

  constructor(topic: Doubt["topic"], reason: string, detail: string) {
    super(reason, detail);
    this.topic = topic;
  }
}
