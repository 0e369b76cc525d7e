/** A secret by name, without the whitespace that pasting adds. Empty counts as unset. */
export function readSecret(env: object, name: string): string | undefined {
  const value: unknown = Reflect.get(env, name);
  return (typeof value === "string" && value.trim()) || undefined;
}
