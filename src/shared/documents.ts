/** A stored value that is worked on in memory. */
export interface Doc<T> {
  value: T;
  /** Call after changing `value`: it is on disk within a second, as one row. */
  touch(): void;
}

/** Write-behind storage, as pure code sees it. */
export interface Documents {
  /** The same name always gives the same Doc. */
  open<T>(name: string, initial: () => T): Doc<T>;
  /** Runs `write` with the next group of writes, once however often it was passed. */
  withNextFlush(write: () => void): void;
  /** Writes everything now, for changes that must not be lost, such as a new key. */
  flush(): void;
}
