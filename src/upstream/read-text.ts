/** The start of a body, about `most` characters of it, or as much as came before it broke off. */
export async function readText(response: Response, most: number): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  try {
    for await (const bytes of response.body ?? []) {
      text += decoder.decode(bytes, { stream: true });
      if (text.length >= most) break;
    }
  } catch {
    // The status has already said what matters.
  }
  return text;
}
