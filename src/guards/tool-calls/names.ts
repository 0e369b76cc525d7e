const TOKEN = /<[^<>=]*>|<\|?\w*\|?$|\[[A-Z_]+\]|\bto=|\(\)|:\d+\b/;
/** What stands between harmony's tokens. */
const FILLER = /^(?:assistant|analysis|commentary|final|json|code|\s)*$/;
const NAMESPACE = /^(?:(?:functions?|tools?|default(?:_api)?)[.:/]|functions_)/i;

/** The keys of what may stand before a name. */
export const NAMESPACE_KEYS = ["", "function", "functions", "tool", "tools", "default", "defaultapi"];

/** The same for names that differ only by case or separators. */
export function keyOf(name: string): string {
  return name.toLowerCase().replace(/[-_. ]/g, "");
}

/** A name without its leaked tokens, then also without its prefix. None where it holds more, such as an argument. */
export function cleanNames(name: string): string[] {
  const parts = name.split(TOKEN).flatMap((part) => part.trim() || []);
  const meant = parts.filter((part) => !FILLER.test(part));
  const [clean = parts[0]] = meant;
  const bare = (part: string) => part.replace(NAMESPACE, "");
  return clean && meant.every((part) => bare(part) === bare(clean)) ? [clean, bare(clean)] : [];
}
