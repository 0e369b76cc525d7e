/** Counts loads from what a server shows as loaded. What is there at the first look was loaded before the agent. */
export class LoadCounter {
  readonly #models = new Map<string, { loaded: boolean; loads: number }>();

  note(model: string, loaded: boolean): void {
    const before = this.#models.get(model);
    this.#models.set(model, { loaded, loads: (before?.loads ?? 0) + (loaded && before?.loaded === false ? 1 : 0) });
  }

  status(model: string): { loaded?: boolean; loads?: number } {
    return this.#models.get(model) ?? {};
  }
}
