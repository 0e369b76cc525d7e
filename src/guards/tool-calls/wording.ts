/** What is wrong with a reply. `reason` quotes no value; `detail` is for the model alone. */
export class Fault {
  readonly reason: string;
  readonly detail: string;

  constructor(reason: string, detail = "") {
    this.reason = reason;
    this.detail = detail;
  }
}
