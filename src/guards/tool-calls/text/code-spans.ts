/** Follows Markdown's inline code, fences, indented blocks and quoted lines. */
export class CodeSpans {
  #inline = 0;
  #quoted = false;
  #indented = false;
  #afterBlankLine = false;
  /** The spaces that this line starts with, or -1 once its text has begun. */
  #indent = 0;
  #fence = "";
  #fenceOnThisLine = false;

  get inside(): boolean {
    return this.#inline > 0 || this.#quoted || this.#indented || this.#fence !== "";
  }

  endLine(): void {
    this.#afterBlankLine = this.#indent >= 0;
    this.#inline = this.#indent = 0;
    this.#quoted = this.#fenceOnThisLine = false;
  }

  space(): void {
    if (this.#indent >= 0) this.#indent++;
  }

  /** Called at every character that is not a space. The reply's first line is never an indented block. */
  text(opensReply: boolean): void {
    if (this.#indent >= 0)
      this.#indented = !opensReply && this.#indent >= 4 && (this.#indented || this.#afterBlankLine);
    this.#indent = -1;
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
