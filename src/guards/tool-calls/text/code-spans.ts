/** Follows Markdown's inline code, fences and quoted lines, where a call is only ever shown. */
export class CodeSpans {
  #inline = 0;
  #quoted = false;
  #fence = "";
  #fenceOnThisLine = false;

  get inside(): boolean {
    return this.#inline > 0 || this.#quoted || this.#fence !== "";
  }

  endLine(): void {
    this.#inline = 0;
    this.#quoted = this.#fenceOnThisLine = false;
  }

  quoteLine(): void {
    this.#quoted = true;
  }

  /** `run` is backticks or tildes. `atEdge` tells that it starts or ends its line. */
  delimit(run: string, atEdge: boolean): void {
    if (this.#fence) {
      if (run.startsWith(this.#fence) && (atEdge || this.#fenceOnThisLine)) this.#fence = "";
    } else if (run.length >= 3 && !this.#inline) [this.#fence, this.#fenceOnThisLine] = [run, true];
    else if (run[0] === "`") this.#inline = this.#inline === run.length ? 0 : this.#inline || run.length;
  }
}
