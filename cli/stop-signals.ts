const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Makes `onStop` the only handler of Ctrl-C and its like. Miniflare's own would kill workerd and exit at once. */
export function takeOverStopSignals(onStop: (signal: NodeJS.Signals) => void): void {
  for (const signal of SIGNALS) {
    const earlier = process.listeners(signal);
    process.on(signal, () => onStop(signal));
    for (const listener of earlier) process.off(signal, listener);
  }
}
