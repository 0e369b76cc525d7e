/** Remembers what `make` gave for the keys most recently used. `onMiss` lets a caller count the cost of making. */
export function boundedCache<T>(limit: { entries: number; characters: number }, make: (key: string) => T) {
  const cache = new Map<string, { value: T }>();
  let characters = 0;
  return (key: string, onMiss?: () => void): T => {
    const entry = cache.get(key) ?? { value: make(key) };
    if (!cache.delete(key)) {
      characters += key.length;
      onMiss?.();
    }
    cache.set(key, entry);
    for (const oldest of cache.keys()) {
      if (cache.size <= limit.entries && characters <= limit.characters) break;
      cache.delete(oldest);
      characters -= oldest.length;
    }
    return entry.value;
  };
}
