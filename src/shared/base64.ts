/** One character for each byte. Empty where it is not base64. */
export function fromBase64(base64: string): string {
  try {
    return atob(base64);
  } catch {
    return "";
  }
}
